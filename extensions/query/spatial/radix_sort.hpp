/// Sorts positions by their digits, since comparing them would take several times as long as finding them
/// did.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <slope/shape.hpp>
#include <vector>

namespace slope::detail::query {

/// All are from 0 up to `limit`.
inline void radix_sort(std::vector<Index>& numbers, Index limit) {
  constexpr int bits = 11, mask = (1 << bits) - 1;
  if (std::ssize(numbers) < 256) return std::sort(numbers.begin(), numbers.end());
  std::vector<Index> sorted(numbers.size());
  for (int shift = 0; shift < 64 && limit >> shift > 0; shift += bits) {
    std::array<Index, mask + 1> next = {};
    for (const Index number : numbers) ++next[number >> shift & mask];
    std::exclusive_scan(next.begin(), next.end(), next.begin(), Index{0});
    for (const Index number : numbers) sorted[next[number >> shift & mask]++] = number;
    numbers.swap(sorted);
  }
}

}  // namespace slope::detail::query
