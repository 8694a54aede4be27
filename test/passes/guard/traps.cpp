// RUN: slopec translate %s -o %t.cpp --dump-ir=guard 2>&1 | FileCheck %s
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

// Both ways of a branch are computed, so the divisor must never be 0. Doubles divide in vectors.
// CHECK-LABEL: after guard: ratio
// CHECK: divide.f64({{.*}}select.i32({{.*}}, 1, load.i32[1])
SLOPE_UDF int ratio(int a, int b) { return b == 0 ? 0 : a / b; }

// CHECK-LABEL: after guard: shifted
// CHECK: bit_and.i32(load.i32[1], 31)
SLOPE_UDF int shifted(int a, int b) { return b < 32 ? a >> b : 0; }

// CHECK-LABEL: after guard: looks_up
// CHECK: lookup.f32[1](resolve.i64[1](-1,
SLOPE_UDF float looks_up(int n, slope::Lookup<float> table) { return table(n); }

void use(const slope::Array<int>& a) {
  (void)a.apply(ratio, a);
  (void)a.apply(shifted, a);
}
