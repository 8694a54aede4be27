// RUN: slopec translate %s -o %t.cpp --dump-ir=hoist 2>&1 | FileCheck %s
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

// A uniform is read once for a tile, and the cosine of a row taken once for that row.
// CHECK-LABEL: after hoist: weighted for baseline
// CHECK: fetch.f32[step]
// CHECK: loop n1_
// CHECK: call.f32x4[cos]
// CHECK: loop j_
// CHECK-NOT: [cos]
// CHECK-LABEL: after hoist: weighted for avx2
SLOPE_UDF float weighted(Field s, float step) {
  return std::cos(static_cast<float>(s.index(0)) * step) * s(0, 0);
}

// The UDF's loop becomes a statement.
// CHECK-LABEL: after hoist: spread for baseline
// CHECK: loop j_
// CHECK: declare carried_{{.*}}: f32x4
// CHECK: loop turn_
// CHECK: assign carried_
// CHECK: store
SLOPE_UDF float spread(Field s, int r) {
  float total = 0;
  for (int j = -r; j <= r; ++j) total += std::abs(s(j) - s(0));
  return total;
}

void use(const slope::Array<float>& a) {
  (void)a.apply(weighted, 0.1F);
  (void)a.apply(spread, 3);
}
