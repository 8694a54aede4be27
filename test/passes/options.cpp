// RUN: slopec translate %s -o %t.cpp --dump-ir=all 2>&1 | FileCheck %s
// RUN: not slopec translate %s -o %t.cpp --dump-ir=fusion 2>&1 | FileCheck %s --check-prefix=UNKNOWN
#include <slope/slope.hpp>

// CHECK: after fuse: twice
// CHECK: after guard: twice
// CHECK: after schedule: twice for baseline
// CHECK: after hoist: twice for avx512
// UNKNOWN: --dump-ir takes all, or one of fuse,
SLOPE_UDF float twice(float x) { return 2 * x; }
