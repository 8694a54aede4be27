// RUN: slopec translate %s -o %t.cpp --dump-ir=share 2>&1 | FileCheck %s
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

// CHECK-LABEL: after share: roots
// CHECK: stage shared by neighbouring cells: reach before (0) after (2)
// CHECK-NEXT: buffer 1 = call.f32[sqrt](load.f32[0](-1))
// CHECK-NOT: sqrt
SLOPE_UDF float roots(Field s) { return std::sqrt(s(-1)) + std::sqrt(s(0)) + std::sqrt(s(1)); }

// The rows of a median are sorted once for the five cells that use them.
// CHECK-LABEL: after share: median
// CHECK: stage shared by neighbouring cells: reach before (0, 0) after (4, 0)
SLOPE_UDF std::uint8_t median(slope::Stencil<std::uint8_t> s) {
  std::array<std::uint8_t, 25> window{};
  for (int n = 0; n < 25; ++n) window[n] = s(n / 5 - 2, n % 5 - 2);
  std::nth_element(window.begin(), window.begin() + 12, window.end());
  return window[12];
}

// A sum of floats has its order, so no two cells have a part of it in common.
// CHECK-LABEL: after share: total
// CHECK-NOT: shared
SLOPE_UDF float total(Field s) { return s(-2) + s(-1) + s(0) + s(1) + s(2); }
