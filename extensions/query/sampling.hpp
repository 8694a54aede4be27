/// Samples that are the same in every run, and that no period in the data can line up with.
#pragma once

#include <slope/shape.hpp>

namespace slope::detail::query {

/// A cell from the `n`th of `samples` stretches of `cells` cells, where `samples <= cells`.
inline Index sample_position(Index n, Index samples, Index cells) {
  std::uint64_t bits = (static_cast<std::uint64_t>(n) + 1) * 0x9e3779b97f4a7c15;
  bits = (bits ^ bits >> 31) * 0xbf58476d1ce4e5b9;
  const Index stretch = cells / samples;
  return n * stretch + n * (cells % samples) / samples + static_cast<Index>(bits >> 16) % stretch;
}

}  // namespace slope::detail::query
