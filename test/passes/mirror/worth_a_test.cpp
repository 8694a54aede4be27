// RUN: slopec translate %s -o %t.cpp --dump-ir=mirror 2>&1 | FileCheck %s
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

// CHECK-LABEL: after mirror: masked
// CHECK: mirror when {{.*}} gives 0
SLOPE_UDF float masked(Field s) { return s(0, 0) == 0 ? 0 : std::sqrt(s(-1, 0) * s(1, 0)); }

// This body is no dearer than its test.
// CHECK-LABEL: after mirror: cheap
// CHECK-NOT: mirror when
SLOPE_UDF float cheap(Field s) { return s(0, 0) == 0 ? 0 : s(1, 0); }
