#include "storage/codecs/codecs.hpp"

#include <blosc.h>
#include <libdeflate.h>
#include <lz4.h>
#include <lzf.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <memory>
#include <utility>

#include "core/text.hpp"
#include "storage/codecs/planes.hpp"

namespace slope::detail::codecs {
namespace {

/// The sums of HDF5's checksum are in ones' complement, where only an empty sum is 0.
std::uint64_t fold(std::uint64_t sum) { return sum == 0 ? 0 : (sum - 1) % 65535 + 1; }

std::uint32_t fletcher32(Bytes in) {
  std::uint64_t low = 0, high = 0;
  while (!in.empty()) {
    const Bytes block = take(in, std::min<std::size_t>(in.size(), 1 << 20));
    const auto* bytes = reinterpret_cast<const std::uint8_t*>(block.data());
    for (std::size_t n = 0; n + 1 < block.size(); n += 2) high += low += bytes[n] << 8 | bytes[n + 1];
    if (block.size() % 2 != 0) high += low += bytes[block.size() - 1] << 8;
    low = fold(low);
    high = fold(high);
  }
  return static_cast<std::uint32_t>(high << 16 | low);
}

}  // namespace

Bytes take(Bytes& in, std::size_t count) {
  if (count > in.size()) fail("its data ends too soon");
  return std::exchange(in, in.subspan(count)).first(count);
}

std::size_t take_number(Bytes& in, std::size_t count) {
  std::size_t number = 0;
  for (const std::byte digit : take(in, count)) number = number << 8 | std::to_integer<std::size_t>(digit);
  return number;
}

Bytes verify_checksum(Bytes in) {
  const Bytes data = take(in, std::max<std::size_t>(in.size(), 4) - 4);
  const std::uint32_t stored = __builtin_bswap32(static_cast<std::uint32_t>(take_number(in, 4)));
  const std::uint32_t sum = fletcher32(data);
  // Before HDF5 1.6.3 the bytes of each half were swapped.
  if (stored != sum && stored != ((sum & 0x00ff00ffU) << 8 | (sum >> 8 & 0x00ff00ffU)))
    fail("its checksum does not match");
  return data;
}

std::optional<Index> gzip(Bytes in, Parameters, Room out) {
  thread_local const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> state(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (!state) throw std::bad_alloc();
  std::size_t size = 0;
  const auto result =
      libdeflate_zlib_decompress(state.get(), in.data(), in.size(), out.data(), out.size(), &size);
  if (result == LIBDEFLATE_INSUFFICIENT_SPACE) return std::nullopt;
  if (result != LIBDEFLATE_SUCCESS) fail("its data is corrupt");
  return size;
}

std::optional<Index> shuffle(Bytes in, Parameters parameters, Room out) {
  if (parameters.empty() || parameters[0] == 0) fail("it has no element size");
  if (in.size() > out.size()) return std::nullopt;
  const Index size = parameters[0], count = std::ssize(in) / size;
  if (count > 0) join_planes(in.data(), count, size, count, out.data());
  std::ranges::copy(in.subspan(count * size), out.begin() + count * size);
  return in.size();
}

std::optional<Index> zstd(Bytes in, Parameters, Room out) {
  thread_local const std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> state(ZSTD_createDCtx(),
                                                                                   ZSTD_freeDCtx);
  if (!state) throw std::bad_alloc();
  const std::size_t size = ZSTD_decompressDCtx(state.get(), out.data(), out.size(), in.data(), in.size());
  if (ZSTD_getErrorCode(size) == ZSTD_error_dstSize_tooSmall) return std::nullopt;
  if (ZSTD_isError(size) != 0) fail("its data is corrupt: ", ZSTD_getErrorName(size));
  return size;
}

void lz4_block(Bytes in, Room out) {
  if (in.size() > INT_MAX || out.size() > INT_MAX ||
      LZ4_decompress_safe(reinterpret_cast<const char*>(in.data()), reinterpret_cast<char*>(out.data()),
                          static_cast<int>(in.size()), static_cast<int>(out.size())) != std::ssize(out))
    fail("its data is corrupt");
}

std::optional<Index> lz4(Bytes in, Parameters, Room out) {
  const std::size_t total = take_number(in, 8), block_size = take_number(in, 4);
  if (total > out.size()) return std::nullopt;
  if (block_size == 0 && total > 0) fail("its blocks are empty");
  for (std::size_t done = 0; done < total; done += block_size) {
    const Room block = out.subspan(done, std::min(block_size, total - done));
    const Bytes packed = take(in, take_number(in, 4));
    if (packed.size() == block.size())  // a block that would not shrink is stored as it is
      std::ranges::copy(packed, block.begin());
    else
      lz4_block(packed, block);
  }
  return total;
}

std::optional<Index> lzf(Bytes in, Parameters, Room out) {
  if (in.empty() || in.size() > UINT_MAX) fail("its data is corrupt");
  const unsigned size = lzf_decompress(in.data(), static_cast<unsigned>(in.size()), out.data(),
                                       static_cast<unsigned>(std::min<std::size_t>(out.size(), UINT_MAX)));
  if (size > 0) return size;
  if (errno == E2BIG) return std::nullopt;
  fail("its data is corrupt");
}

std::optional<Index> blosc(Bytes in, Parameters, Room out) {
  if (in.size() < BLOSC_MIN_HEADER_LENGTH) fail("its data ends too soon");
  std::size_t size = 0, packed = 0, block = 0;
  blosc_cbuffer_sizes(in.data(), &size, &packed, &block);
  if (packed > in.size() || blosc_cbuffer_validate(in.data(), packed, &size) != 0)
    fail("its data is corrupt");
  if (size > out.size()) return std::nullopt;
  if (blosc_decompress_ctx(in.data(), out.data(), size, 1) != static_cast<Index>(size))
    fail("its data is corrupt");
  return size;
}

}  // namespace slope::detail::codecs
