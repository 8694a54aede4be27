// RUN: slopec translate %s -o %t.cpp --dump-ir=slide 2>&1 | FileCheck %s
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

// CHECK-LABEL: after slide: square
// CHECK: window s_greatest: max of input 0 from (-15, -15) widths (31, 31)
// CHECK-NOT: loop
// CHECK: result 0 = max.f32(load.f32[0](0, 0), load.f32[1])
SLOPE_UDF float square(Field s) {
  float best = s(0, 0);
  for (int i = -15; i <= 15; ++i)
    for (int j = -15; j <= 15; ++j) best = std::max(best, s(i, j));
  return best;
}

// CHECK-LABEL: after slide: radius
// CHECK: window s_least: min of input 0
// CHECK-NOT: loop
SLOPE_UDF int radius(slope::Stencil<std::int16_t> s, int r) {
  int best = 99999;
  for (int j = -r; j <= r; ++j)
    for (int i = -r; i <= r; ++i)
      if (s(i, j) < best) best = s(i, j);
  return best;
}

// CHECK-LABEL: after slide: numbers
// CHECK: window s_greatest: max of input 0 from
SLOPE_UDF float numbers(Field s) {
  float best = s(0);
  for (int j = 0; j < 40; ++j) best = std::fmax(best, s(j));
  return best;
}

// After a NaN this starts afresh, so such cells keep the loop.
// CHECK-LABEL: after slide: afresh
// CHECK: window s_greatest
// CHECK: loop
// CHECK: mirror when complement.bool(unordered.bool(load.f32[1], load.f32[1]))
SLOPE_UDF float afresh(Field s, int r) {
  float best = 0;
  for (int j = -r; j <= r; ++j) best = std::max(s(j), best);
  return best;
}

// A disc is no box.
// CHECK-LABEL: after slide: disc
// CHECK-NOT: window
SLOPE_UDF float disc(Field s) {
  float best = 0;
  for (int i = -4; i <= 4; ++i)
    for (int j = -4; j <= 4; ++j)
      if (i * i + j * j <= 16) best = std::max(best, s(i, j));
  return best;
}

void use(const slope::Array<float>& a, const slope::Array<std::int16_t>& b) {
  (void)a.apply(square);
  (void)b.apply(radius, 5);
  (void)a.apply(numbers);
  (void)a.apply(afresh, 5);
}
