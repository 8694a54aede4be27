/// Decoders for the HDF5 filters that Slope runs on its own threads. None trusts a size in its input.
#pragma once

#include <cstddef>
#include <optional>
#include <slope/shape.hpp>
#include <span>

namespace slope::detail::codecs {

using Bytes = std::span<const std::byte>;
using Room = std::span<std::byte>;
/// The numbers that the dataset stores with its filter.
using Parameters = std::span<const unsigned>;

/// Returns how many bytes it wrote, or nothing when there is no room for them. Throws for damaged input.
using Decoder = std::optional<Index>(Bytes in, Parameters parameters, Room out);

Decoder gzip, shuffle, zstd, lz4, lzf, blosc, bitshuffle;

/// `in` without its Fletcher-32 checksum. Throws when that does not match.
Bytes verify_checksum(Bytes in);

/// Removes `count` bytes, or a big-endian number of that many, from the front of `in`.
Bytes take(Bytes& in, std::size_t count);
std::size_t take_number(Bytes& in, std::size_t count);

/// One block of LZ4, which must fill `out` exactly.
void lz4_block(Bytes in, Room out);

}  // namespace slope::detail::codecs
