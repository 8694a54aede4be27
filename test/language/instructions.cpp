// What each architecture does in its own way: rounding, roots, FMA, conversions, and the sign of `char`.
// RUN: slopec build %s -o %t && %cxx -O0 %s -o %t.reference -lslope && %t.reference > %t.want
// RUN: %t | diff - %t.want
// RUN: env SLOPE_VECTOR_UNIT=baseline %t | diff - %t.want
// RUN: slopec explain %s | FileCheck %s --implicit-check-not '{{scalar|checked}} path'
#include <array>
#include <cmath>

#include "Inputs/digest.hpp"

// CHECK: vector path
template <class T>
std::array<T, 6> named(T x) {
  return {std::floor(x),           std::ceil(x),      std::trunc(x), std::rint(x),
          std::sqrt(std::fabs(x)), std::fma(x, x, -x)};
}

SLOPE_UDF std::array<float, 6> of_floats(float x) { return named(x); }
SLOPE_UDF std::array<double, 6> of_doubles(float x, double scale) { return named(x * scale); }

SLOPE_UDF std::array<double, 4> converted(float x) {
  const int whole = static_cast<int>(x * 1000);
  return {static_cast<char>(whole) * 0.5, static_cast<std::uint16_t>(whole) * 0.5,
          static_cast<float>(static_cast<std::uint64_t>(whole)), static_cast<long>(x * 1e15) * 0.5};
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  std::vector<float> cells{-0.F, 1e-45F, -1e-45F, 0.49999997F, 8388607.5F, -8388607.5F, 8388609, -1e18F};
  for (int n = -100; n < 100; ++n) cells.push_back(static_cast<float>(n) / 4);
  const auto ties = slope::from_memory(std::span(cells), {std::ssize(cells)});
  for (const slope::Array<float>& a : {slope::Array<float>(ties), uneven()}) {
    digest("floats", a.apply(of_floats));
    for (const double scale : {1.0, 0x1.00001p29}) digest("doubles", a.apply(of_doubles, scale));
  }
  digest("converted", uneven().apply(converted));
}
