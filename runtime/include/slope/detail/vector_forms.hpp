/// Tells g++ of the vector forms that glibc has of <cmath>, without the rest of -ffast-math, which would lose
/// NaN. Only a file that was translated with --fast-math includes this. Clang takes -fveclib instead.
#pragma once

#include <cmath>

// For `each_lane`.
#define SLOPE_HAS_VECTOR_FORMS

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#if __GLIBC_PREREQ(2, 35)
#define SLOPE_VECTOR_FORM(name, ...)                                              \
  extern "C" {                                                                    \
  [[gnu::simd("notinbranch")]] double name(double __VA_OPT__(, double)) noexcept; \
  [[gnu::simd("notinbranch")]] float name##f(float __VA_OPT__(, float)) noexcept; \
  }
// clang-format off
SLOPE_VECTOR_FORM(acos) SLOPE_VECTOR_FORM(acosh) SLOPE_VECTOR_FORM(asin) SLOPE_VECTOR_FORM(asinh)
SLOPE_VECTOR_FORM(atan) SLOPE_VECTOR_FORM(atanh) SLOPE_VECTOR_FORM(cbrt) SLOPE_VECTOR_FORM(cos)
SLOPE_VECTOR_FORM(cosh) SLOPE_VECTOR_FORM(erf) SLOPE_VECTOR_FORM(erfc) SLOPE_VECTOR_FORM(exp)
SLOPE_VECTOR_FORM(exp2) SLOPE_VECTOR_FORM(expm1) SLOPE_VECTOR_FORM(log) SLOPE_VECTOR_FORM(log10)
SLOPE_VECTOR_FORM(log1p) SLOPE_VECTOR_FORM(log2) SLOPE_VECTOR_FORM(sin) SLOPE_VECTOR_FORM(sinh)
SLOPE_VECTOR_FORM(tan) SLOPE_VECTOR_FORM(tanh)
SLOPE_VECTOR_FORM(atan2, binary) SLOPE_VECTOR_FORM(hypot, binary) SLOPE_VECTOR_FORM(pow, binary)
// clang-format on
#undef SLOPE_VECTOR_FORM
#endif
#endif
