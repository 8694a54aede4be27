// slope::math beside the C library's functions for long double.
#include <gtest/gtest.h>

#include <algorithm>
#include <slope/math.hpp>

#include "functions.hpp"

namespace {

namespace math = slope::math;

/// In units in the last place. What C fixes must be exact, and infinity lies just beyond the largest number.
template <class T>
long double error_of(T got, long double exact) {
  using Limits = std::numeric_limits<T>;
  if (std::isnan(exact) || std::isnan(got)) return std::isnan(exact) && std::isnan(got) ? 0 : HUGE_VALL;
  if (std::signbit(got) != std::signbit(exact)) return HUGE_VALL;
  const long double beyond = std::ldexp(1.0L, Limits::max_exponent);
  if (exact == 0 || std::abs(exact) > 1.001L * beyond) return got == static_cast<T>(exact) ? 0 : HUGE_VALL;
  exact = std::min(std::abs(exact), beyond);
  const int exponent = std::clamp(std::ilogb(exact) + 1, Limits::min_exponent, Limits::max_exponent);
  return std::ldexp(std::abs(std::min<long double>(std::abs(got), beyond) - exact),
                    Limits::digits - exponent);
}

template <class T>
void expect_close(const char* name, T (*ours)(T, T), long double (*exact)(long double, long double)) {
  static const Arguments<T> arguments;
  long double worst = 0;
  std::size_t place = 0;
  for (std::size_t n = 0; n < arguments.x.size(); ++n) {
    const long double error =
        error_of(ours(arguments.x[n], arguments.y[n]), exact(arguments.x[n], arguments.y[n]));
    if (error > worst) worst = error, place = n;
  }
  testing::Test::RecordProperty(name, std::to_string(worst));
  EXPECT_LE(worst, 4) << name << " of " << std::hexfloat << arguments.x[place] << ", " << arguments.y[place];
}

template <class T>
void expect_all_close(){
#define ONE(name)  \
  expect_close<T>( \
      #name, [](T x, T) { return math::name(x); }, [](long double x, long double) { return std::name(x); });
#define TWO(name) expect_close<T>(#name, math::name, std::name);
    EACH_FUNCTION(ONE, TWO)}

TEST(Maths, FloatsAreWithinFourUnits) {
  expect_all_close<float>();
}
TEST(Maths, DoublesAreWithinFourUnits) { expect_all_close<double>(); }

template <class T>
void expect_round_values() {
  for (int n = std::ilogb(std::numeric_limits<T>::denorm_min()); n < std::numeric_limits<T>::max_exponent;
       ++n) {
    EXPECT_EQ(math::exp2(T(n)), std::ldexp(T(1), n));
    EXPECT_EQ(math::log2(std::ldexp(T(1), n)), n);
  }
  for (int n = 0; n <= 10; ++n) EXPECT_EQ(math::log10(T(std::pow(10.0, n))), n);
  for (const T zero : {T(0), -T(0)}) {
    for (const T one : {math::exp(zero), math::cos(zero), math::cosh(zero), math::pow(T(NAN), zero)})
      EXPECT_EQ(one, 1);
    EXPECT_EQ(math::hypot(T(-0.3), zero), T(0.3));
  }
  for (const T one : {math::tanh(T(INFINITY)), math::erf(T(INFINITY)), -math::expm1(-T(INFINITY)),
                      math::pow(T(-1), T(INFINITY)), math::pow(T(1), T(NAN))})
    EXPECT_EQ(one, 1);
  EXPECT_EQ(math::atan2(T(0), T(-1)), std::numbers::pi_v<T>);
  EXPECT_EQ(math::acos(T(-1)), std::numbers::pi_v<T>);
  EXPECT_EQ(math::asin(T(1)), std::numbers::pi_v<T> / 2);
  EXPECT_EQ(math::hypot(T(3), T(4)), 5);
  EXPECT_EQ(math::cbrt(T(-27)), -3);
}

TEST(Maths, RoundValuesAreExact) {
  expect_round_values<float>();
  expect_round_values<double>();
}

TEST(Maths, OtherTypesCountAsDouble) {
  static_assert(std::is_same_v<decltype(math::pow(1.F, 2.F)), float>);
  EXPECT_EQ(math::exp(3), math::exp(3.0));
  EXPECT_EQ(math::pow(1.1F, 3), math::pow(double{1.1F}, 3.0));
  EXPECT_EQ(math::atan2(1, 2.F), math::atan2(1.0, 2.0));
}

}  // namespace
