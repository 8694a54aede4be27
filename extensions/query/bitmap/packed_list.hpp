/// A sorted list in Elias-Fano code. Where one cell in 1000 is listed it takes 12 bits for each, and Roaring
/// 16, which for 4-byte cells is all that an index may take. docs/queries.md describes the bits.
#pragma once

#include <cstdint>
#include <slope/shape.hpp>
#include <span>
#include <vector>

namespace slope::detail::query {

/// The largest `limit`.
inline constexpr Index widest_packed_list = Index{1} << 32;

/// A multiple of 8, for a list of at least one number, all of them below `limit`.
Index packed_bytes(Index count, Index limit);

std::vector<std::byte> pack_list(std::span<const std::uint32_t> numbers, Index limit);

/// False when the bytes hold another count of numbers. No bytes can make it misbehave, but only those of
/// `pack_list` are sure to give numbers that are sorted and below `limit`.
[[nodiscard]] bool unpack_list(const std::byte* bytes, Index limit, std::span<std::uint32_t> numbers);

}  // namespace slope::detail::query
