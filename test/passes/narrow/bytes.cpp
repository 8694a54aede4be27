// RUN: slopec translate %s -o %t.cpp --dump-ir=narrow 2>&1 | FileCheck %s
#include <slope/slope.hpp>

using Bytes = slope::Stencil<std::uint8_t>;

// CHECK-LABEL: after narrow: mean
// CHECK-NOT: i32
// CHECK: divide.u16(
SLOPE_UDF std::uint8_t mean(Bytes s) { return static_cast<std::uint8_t>((s(-1) + s(0) + s(1)) / 3); }

// Only the low byte is used.
// CHECK-LABEL: after narrow: wrapped
// CHECK: result 0 = subtract.u8(load.u8[0](1), load.u8[0](-1))
SLOPE_UDF std::uint8_t wrapped(Bytes s) { return static_cast<std::uint8_t>(s(1) - s(-1)); }

// This does not fit 16 bits.
// CHECK-LABEL: after narrow: cubed
// CHECK: multiply.i32(
SLOPE_UDF int cubed(Bytes s) { return s(-1) * s(0) * s(1); }
