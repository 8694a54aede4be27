// RUN: slopec translate %s -o %t.cpp --dump-ir=schedule 2>&1 | FileCheck %s
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

// Four rows share their loads.
// CHECK-LABEL: after schedule: laplace for avx2
// CHECK: object {{.*}}: Strips 8
// CHECK: columns j_
// CHECK-COUNT-4: store
// CHECK-NOT: store
// CHECK-LABEL: after schedule: laplace for avx512
SLOPE_UDF float laplace(Field s) { return 4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1)); }

// Rows that have nothing in common go one by one.
// CHECK-LABEL: after schedule: along for avx2
// CHECK: store
// CHECK-NOT: store
// CHECK-LABEL: after schedule: along for avx512
SLOPE_UDF float along(Field s) { return s(0, -1) + s(0, 1); }

// A loop gets four registers of cells, whose sums do not wait for each other.
// CHECK-LABEL: after schedule: radius for avx2
// CHECK: object {{.*}}: Strips 32
SLOPE_UDF float radius(Field s, int r) {
  float total = 0;
  for (int j = -r; j <= r; ++j) total += s(j);
  return total;
}

// A ring keeps the rows of one turn, and those that the next stage comes back to.
// CHECK-LABEL: after schedule: laplace+laplace for baseline
// CHECK: object laplace_: Lines 2 = tile, 3, 1, 1
// CHECK-LABEL: after schedule: laplace+laplace for avx2
// CHECK: object laplace_: Lines 2 = tile, 6, 1, 1
slope::Array<float> use(const slope::Array<float>& a) {
  return a.apply(laplace).cache().apply(along).cache().apply(radius, 2).cache().apply(laplace).apply(laplace);
}
