// RUN: slopec translate %s -o %t.cpp --dump-ir=schedule 2>&1 | FileCheck %s
#include <slope/slope.hpp>

// With a skew of 3 and a pitch of 48, the cell above and to the right lies two turns back and one lane over.
// CHECK-LABEL: after schedule: relax, skewed for baseline
// CHECK: columns lane_
// CHECK: , -97, 1, lane_)
SLOPE_UDF double relax(slope::Stencil<double> s) { return (s(0, -1) + s(-1, 1)) / 2; }

// Planes go cell by cell.
// CHECK-NOT: deep, skewed
SLOPE_UDF double deep(slope::Stencil<double> s) { return s(-1, 0, 0) + 1; }

void use(slope::Array<double>& a) {
  a.sweep(slope::Direction::forward, relax);
  a.sweep(slope::Direction::forward, deep);
}
