// An input for tests that compare a translated program with the untranslated one, and a line for each result.
#pragma once

#include <cstdio>
#include <slope/slope.hpp>

/// Uneven numbers between -11 and 12.
inline slope::Array<float> uneven() {
  std::vector<float> cells(std::size_t{9} * 300);
  for (std::size_t n = 0; n < cells.size(); ++n)
    cells[n] = static_cast<float>(n * n % 23) - 11 + static_cast<float>(n % 97) / 97;
  return slope::from_memory(std::span<const float>(cells), {9, 300}).cache();
}

template <class T>
void digest(const char* name, const slope::Array<T>& result) {
  std::uint64_t hash = 0;
  for (const T cell : result.to_vector()) {
    const auto bits = std::bit_cast<std::uint64_t>(static_cast<double>(cell));
    hash = (hash ^ bits ^ bits >> 32) * 0x100000001b3;
  }
  std::printf("%s %lx\n", name, hash);
}
