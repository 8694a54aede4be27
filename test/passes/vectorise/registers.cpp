// RUN: slopec translate %s -o %t.cpp --dump-ir=vectorise 2>&1 | FileCheck %s
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

// A double takes two registers where a float takes one.
// CHECK-LABEL: after vectorise: mixed for avx2
// CHECK-COUNT-2: multiply.f64x4(
// CHECK: join.f32x8(
SLOPE_UDF float mixed(Field s) {
  return static_cast<float>(s(0) * 0.1) + s(1) * s(2) - s(3) * s(4) + s(5) * s(6);
}

// A condition gets the size of the values that it chooses between.
// CHECK-LABEL: after vectorise: chosen for avx512
// CHECK: less.i16x{{[0-9]+}}(
// CHECK: cast.i32x16(
// CHECK: select.f32x16(
SLOPE_UDF float chosen(slope::Stencil<std::int16_t> key, Field s) { return key(0) < key(1) ? s(0) : s(1); }

// CHECK-LABEL: after vectorise: steered for avx2
// CHECK: gather.f32x
SLOPE_UDF float steered(Field s, slope::Stencil<int> to) { return s(std::clamp(to(0), -9, 9)); }
