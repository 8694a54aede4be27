// g++ 12 may crash on a masked minimum of narrow integers for AVX-512 when an operand lies in aligned memory, as
// what a loop carries does.
// RUN: slopec translate %s -o %t.cpp && %cxx -O2 -c %t.cpp -o %t.o
#include <algorithm>
#include <cstdint>
#include <slope/slope.hpp>

SLOPE_UDF std::int16_t lowest_valid(slope::Stencil<std::int16_t> s, slope::Stencil<std::int16_t> valid,
                                    int radius) {
  std::int16_t lowest = s(0, 0);
  for (int j = -radius; j <= radius; ++j) lowest = valid(0, j) > 0 ? std::min(lowest, s(0, j)) : s(1, j);
  return lowest;
}

SLOPE_UDF std::uint8_t capped(slope::Stencil<std::uint8_t> s, slope::Lookup<std::uint8_t> table) {
  return s(0, 1) > 9 ? std::min<std::uint8_t>(table(s(0, 0)), 100) : s(1, 0);
}
