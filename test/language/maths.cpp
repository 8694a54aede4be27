// slope::math in a kernel has the bits of the function itself, and --fast-math leaves it as accurate.
// RUN: slopec explain %s --json | FileCheck %s
// RUN: slopec build %s -o %t && %t && env SLOPE_VECTOR_UNIT=baseline %t
// RUN: slopec build %s --fast-math -o %t.fast && %t.fast
#include <array>
#include <cstdio>
#include <slope/slope.hpp>

namespace math = slope::math;

// CHECK: "name":"several","path":"vector"
SLOPE_UDF std::array<double, 5> several(float x, float y) {
  return {math::exp(x), math::sin(x * 128), math::pow(x, y), math::atan2(y, double{x}), math::log(2) * y};
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  std::vector<float> cells(1001);
  for (int n = 0; n < 1001; ++n) cells[n] = static_cast<float>(n - 500) / 8;
  const auto got = slope::from_memory(std::span(cells), {1001}).apply(several, 3.F).to_vector();
  for (std::size_t n = 0; n < got.size(); ++n)
    if (got[n] != several(cells[n / 5], 3)[n % 5]) return std::printf("value %zu differs\n", n), 1;
}
