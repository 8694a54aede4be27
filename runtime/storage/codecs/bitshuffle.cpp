// The bitshuffle filter. Each block holds a row of bits for every bit of its cells, and may be compressed.
#include <algorithm>
#include <cstdint>
#include <slope/detail/dispatch.hpp>

#include "core/memory.hpp"
#include "core/text.hpp"
#include "storage/codecs/codecs.hpp"
#include "storage/codecs/planes.hpp"

namespace slope::detail::codecs {
namespace {

enum Compressor : unsigned { none = 0, with_lz4 = 2, with_zstd = 3 };

/// Transposes each word as a square of 8 by 8 bits, by swapping ever larger blocks across its diagonal.
[[gnu::always_inline]] inline void transpose_squares(std::uint64_t* words, Index count) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) {
    std::uint64_t word = words[n];
    std::uint64_t differing = (word ^ word >> 7) & 0x00aa00aa00aa00aa;
    word ^= differing ^ differing << 7;
    differing = (word ^ word >> 14) & 0x0000cccc0000cccc;
    word ^= differing ^ differing << 14;
    differing = (word ^ word >> 28) & 0x00000000f0f0f0f0;
    words[n] = word ^ differing ^ differing << 28;
  }
}

/// The bit rows of the next block, decompressed into `room` if need be.
Bytes next_block(Bytes& in, unsigned compressor, Room room) {
  if (compressor == none) return take(in, room.size());
  const Bytes packed = take(in, take_number(in, 4));
  if (compressor == with_lz4)
    lz4_block(packed, room);
  else if (zstd(packed, {}, room) != std::ssize(room))
    fail("its data is corrupt");
  return room;
}

}  // namespace

std::optional<Index> bitshuffle(Bytes in, Parameters parameters, Room out) {
  if (parameters.size() < 3 || parameters[2] == 0) fail("it has no element size");
  const Index size = parameters[2];
  const unsigned compressor = parameters.size() > 4 ? parameters[4] : none;
  if (compressor != none && compressor != with_lz4 && compressor != with_zstd)
    fail("it uses the unknown compressor ", compressor);
  std::size_t total = in.size();
  Index block = parameters.size() > 3 ? parameters[3] : 0;
  if (compressor != none) {
    total = take_number(in, 8);
    block = static_cast<Index>(take_number(in, 4)) / size;
  }
  if (block == 0) block = std::max<Index>(8192 / size / 8 * 8, 128);
  if (block % 8 != 0) fail("its blocks are not a multiple of 8 cells");
  if (total > out.size()) return std::nullopt;

  const Index shuffled = static_cast<Index>(total) / size / 8 * 8;
  const Buffer rows(std::min(block, shuffled) * size), planes(std::min(block, shuffled) * size);
  const auto transpose = widest<transpose_squares>();
  for (Index done = 0; done < shuffled; done += block) {
    const Index count = std::min(block, shuffled - done);
    const Bytes bits = next_block(in, compressor, {rows.data(), static_cast<std::size_t>(count * size)});
    // Eight rows of bits make a plane of bytes, and the planes make cells.
    for (Index b = 0; b < size; ++b)
      join_planes(&bits[b * count], count / 8, 8, count / 8, planes.data() + b * count);
    transpose(reinterpret_cast<std::uint64_t*>(planes.data()), count * size / 8);
    join_planes(planes.data(), count, size, count, &out[done * size]);
  }
  std::ranges::copy(take(in, total - shuffled * size), out.begin() + shuffled * size);
  return total;
}

}  // namespace slope::detail::codecs
