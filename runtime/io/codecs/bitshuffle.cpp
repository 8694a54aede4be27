// The bitshuffle filter. Each block holds a row of bits for every bit of its cells, and may be compressed.
#include <algorithm>
#include <cstdint>
#include <slope/detail/dispatch.hpp>

#include "core/memory.hpp"
#include "core/text.hpp"
#include "io/codecs/codecs.hpp"
#include "io/codecs/planes.hpp"

namespace slope::detail::codecs {
namespace {

enum Compressor : unsigned { none = 0, with_lz4 = 2, with_zstd = 3 };

template <int Shift, std::uint8_t Mask>
[[gnu::always_inline]] inline void exchange_bits(std::uint8_t& low, std::uint8_t& high) {
  const auto differing = static_cast<std::uint8_t>((low >> Shift ^ high) & Mask);
  high ^= differing;
  low ^= static_cast<std::uint8_t>(differing << Shift);
}

/// Turns eight rows of `width` bytes into a plane of bytes, by transposing one 8x8 square of bits per column.
[[gnu::always_inline]] inline void rows_to_plane(const std::uint8_t* rows, Index width, std::uint8_t* plane) {
#pragma omp simd
  for (Index n = 0; n < width; ++n) {
    std::uint8_t a = rows[n], b = rows[width + n], c = rows[2 * width + n], d = rows[3 * width + n];
    std::uint8_t e = rows[4 * width + n], f = rows[5 * width + n], g = rows[6 * width + n],
                 h = rows[7 * width + n];
    exchange_bits<4, 0x0f>(a, e), exchange_bits<4, 0x0f>(b, f), exchange_bits<4, 0x0f>(c, g),
        exchange_bits<4, 0x0f>(d, h);
    exchange_bits<2, 0x33>(a, c), exchange_bits<2, 0x33>(b, d), exchange_bits<2, 0x33>(e, g),
        exchange_bits<2, 0x33>(f, h);
    exchange_bits<1, 0x55>(a, b), exchange_bits<1, 0x55>(c, d), exchange_bits<1, 0x55>(e, f),
        exchange_bits<1, 0x55>(g, h);
    plane[8 * n] = a, plane[8 * n + 1] = b, plane[8 * n + 2] = c, plane[8 * n + 3] = d;
    plane[8 * n + 4] = e, plane[8 * n + 5] = f, plane[8 * n + 6] = g, plane[8 * n + 7] = h;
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
  const auto transpose = widest<rows_to_plane>();
  for (Index done = 0; done < shuffled; done += block) {
    const Index count = std::min(block, shuffled - done);
    const Bytes bits = next_block(in, compressor, {rows.data(), static_cast<std::size_t>(count * size)});
    for (Index b = 0; b < size; ++b)
      transpose(reinterpret_cast<const std::uint8_t*>(&bits[b * count]), count / 8,
                reinterpret_cast<std::uint8_t*>(planes.data() + b * count));
    join_planes(planes.data(), count, size, count, &out[done * size]);
  }
  std::ranges::copy(take(in, total - shuffled * size), out.begin() + shuffled * size);
  return total;
}

}  // namespace slope::detail::codecs
