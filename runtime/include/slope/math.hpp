/// Elementary functions that keep a UDF on the vector path, and have the same bits everywhere: translated or
/// not, on every vector unit and with every C library.
///
///   SLOPE_UDF float weight(float distance) { return slope::math::exp(-distance * distance); }
///
/// Each is within 4 units in the last place for all arguments, and follows C on infinities, zeros and NaN.
/// None throws or sets errno. As in <cmath>, integers, and arguments of two different types, count as
/// `double`.
#pragma once

#include <type_traits>

namespace slope::math {

/// e to the power `x`.
[[gnu::const]] float exp(float x) noexcept;
[[gnu::const]] double exp(double x) noexcept;
/// 2 to the power `x`; exact where `x` is whole.
[[gnu::const]] float exp2(float x) noexcept;
[[gnu::const]] double exp2(double x) noexcept;
/// exp(x) - 1, with all its digits near 0.
[[gnu::const]] float expm1(float x) noexcept;
[[gnu::const]] double expm1(double x) noexcept;
/// The natural logarithm.
[[gnu::const]] float log(float x) noexcept;
[[gnu::const]] double log(double x) noexcept;
/// The logarithm to base 2; exact for powers of 2.
[[gnu::const]] float log2(float x) noexcept;
[[gnu::const]] double log2(double x) noexcept;
/// The logarithm to base 10.
[[gnu::const]] float log10(float x) noexcept;
[[gnu::const]] double log10(double x) noexcept;
/// log(1 + x), with all its digits near 0.
[[gnu::const]] float log1p(float x) noexcept;
[[gnu::const]] double log1p(double x) noexcept;
/// `x` to the power `y`. It costs four times `exp`, and need not be exact: write a square as `x * x`.
[[gnu::const]] float pow(float x, float y) noexcept;
[[gnu::const]] double pow(double x, double y) noexcept;
/// The cube root, also of a negative number.
[[gnu::const]] float cbrt(float x) noexcept;
[[gnu::const]] double cbrt(double x) noexcept;
/// In radians. `sin`, `cos` and `tan` are slower beyond 6400 in `float` and 8 million in `double`.
[[gnu::const]] float sin(float x) noexcept;
[[gnu::const]] double sin(double x) noexcept;
/// In radians.
[[gnu::const]] float cos(float x) noexcept;
[[gnu::const]] double cos(double x) noexcept;
/// In radians.
[[gnu::const]] float tan(float x) noexcept;
[[gnu::const]] double tan(double x) noexcept;
/// From -pi / 2 to pi / 2.
[[gnu::const]] float asin(float x) noexcept;
[[gnu::const]] double asin(double x) noexcept;
/// From 0 to pi.
[[gnu::const]] float acos(float x) noexcept;
[[gnu::const]] double acos(double x) noexcept;
/// From -pi / 2 to pi / 2.
[[gnu::const]] float atan(float x) noexcept;
[[gnu::const]] double atan(double x) noexcept;
/// The angle of the point (x, y), from -pi to pi.
[[gnu::const]] float atan2(float y, float x) noexcept;
[[gnu::const]] double atan2(double y, double x) noexcept;
/// The hyperbolic sine.
[[gnu::const]] float sinh(float x) noexcept;
[[gnu::const]] double sinh(double x) noexcept;
/// The hyperbolic cosine.
[[gnu::const]] float cosh(float x) noexcept;
[[gnu::const]] double cosh(double x) noexcept;
/// The hyperbolic tangent.
[[gnu::const]] float tanh(float x) noexcept;
[[gnu::const]] double tanh(double x) noexcept;
/// The error function.
[[gnu::const]] float erf(float x) noexcept;
[[gnu::const]] double erf(double x) noexcept;
/// sqrt(x * x + y * y), with no overflow or underflow on the way.
[[gnu::const]] float hypot(float x, float y) noexcept;
[[gnu::const]] double hypot(double x, double y) noexcept;

// clang-format off
#define SLOPE_OF_INTEGER(name) \
  template <class X> requires std::is_integral_v<X> \
  double name(X x) noexcept { return name(static_cast<double>(x)); }
#define SLOPE_OF_MIXED(name) \
  template <class X, class Y> requires std::is_same_v<std::common_type_t<X, Y, double>, double> \
  double name(X x, Y y) noexcept { return name(static_cast<double>(x), static_cast<double>(y)); }
SLOPE_OF_INTEGER(exp) SLOPE_OF_INTEGER(exp2) SLOPE_OF_INTEGER(expm1) SLOPE_OF_INTEGER(log)
SLOPE_OF_INTEGER(log2) SLOPE_OF_INTEGER(log10) SLOPE_OF_INTEGER(log1p) SLOPE_OF_INTEGER(cbrt)
SLOPE_OF_INTEGER(sin) SLOPE_OF_INTEGER(cos) SLOPE_OF_INTEGER(tan) SLOPE_OF_INTEGER(asin)
SLOPE_OF_INTEGER(acos) SLOPE_OF_INTEGER(atan) SLOPE_OF_INTEGER(sinh) SLOPE_OF_INTEGER(cosh)
SLOPE_OF_INTEGER(tanh) SLOPE_OF_INTEGER(erf)
SLOPE_OF_MIXED(pow) SLOPE_OF_MIXED(atan2) SLOPE_OF_MIXED(hypot)
#undef SLOPE_OF_INTEGER
#undef SLOPE_OF_MIXED
// clang-format on

}  // namespace slope::math
