// RUN: slopec explain %s | FileCheck %s
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

struct Window {
  int rows, columns;
};

// CHECK: box ({{.*}}uniforms.cpp:[[@LINE+2]]): vector path
// CHECK-NEXT: s: halo [window.rows, window.rows] [0, window.columns - 1]
SLOPE_UDF float box(Field s, Window window) {
  float total = 0;
  for (int i = -window.rows; i <= window.rows; ++i)
    for (int j = 0; j < window.columns; ++j) total += s(i, j);
  return total;
}

// CHECK-LABEL: filter ({{.*}}): vector path
// CHECK-NEXT: s: halo [0, weights.size() - 1]
SLOPE_UDF float filter(Field s, const std::vector<float>& weights) {
  float total = 0;
  for (int k = 0; const float weight : weights) total += weight * s(k++);
  return total;
}

// The argument decides what a number is.
// CHECK-LABEL: shift ({{.*}}): vector path
// CHECK-NEXT: s: halo [-by, by]
// CHECK-LABEL: shift ({{.*}}): vector path
// CHECK-NEXT: s: halo [128, 127]
// CHECK-NEXT: by: the cell itself
SLOPE_UDF float shift(Field s, std::int8_t by) { return s(by); }

// CHECK-LABEL: masked ({{.*}}): vector path
// CHECK-NEXT: s: 3 offsets, halo [1, 0] [0, 1]
// CHECK-NEXT: # .
// CHECK-NEXT: @ #
// CHECK-NEXT: mirror: s == missing gives missing
// CHECK-NEXT: mirror: isnan(s) gives NaN
SLOPE_UDF float masked(Field s, float missing) {
  if (std::isnan(s(0, 0))) return s(0, 0);
  return s(0, 0) == missing ? missing : s(-1, 0) + s(0, 1);
}

void use(const slope::Array<float>& a, const slope::Array<std::int8_t>& steps) {
  (void)a.apply(box, Window{1, 2})
      .apply(filter, std::vector<float>{1, 2})
      .apply(shift, 3)
      .apply(shift, steps)
      .apply(masked, -9);
}
