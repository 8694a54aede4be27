// RUN: slopec translate %s -o %t.cpp --dump-ir=fuse 2>&1 | FileCheck %s
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

SLOPE_UDF float laplace(Field s) { return 4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1)); }
SLOPE_UDF float relu(float x) { return std::max(x, 0.0F); }

// The first stencil gets a line buffer, with the pointwise step inlined into it.
// CHECK-LABEL: after fuse: laplace+relu+laplace
// CHECK-NEXT: input 0 s f32 before (2, 2) after (2, 2)
// CHECK-NEXT: buffer 1 relu f32
// CHECK-NEXT: margin before (1, 1) after (1, 1)
// CHECK-NEXT: stage laplace, relu:
// CHECK: buffer 1 = max.f32(
// CHECK-NEXT: stage laplace:
// CHECK: load.f32[1](-1, 0)
slope::Array<float> chain(const slope::Array<float>& a) {
  return a.apply(laplace).apply(relu).apply(laplace);
}

// What is read only at the centre needs neither.
// CHECK-LABEL: after fuse: laplace+relu{{$}}
// CHECK-NOT: buffer
// CHECK: margin before () after ()
// CHECK: result 0 = max.f32(
slope::Array<float> rectified(const slope::Array<float>& a) { return a.apply(laplace).apply(relu); }
