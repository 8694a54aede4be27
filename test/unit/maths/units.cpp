// Vectors of every width give the bits of the functions for single numbers.
#include <gtest/gtest.h>

#include <slope/detail/dispatch.hpp>
#include <slope/math.hpp>

#include "functions.hpp"

namespace baseline {
#include "one_unit.inc"
}

#ifdef __x86_64__
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#endif
namespace avx2 {
#include "one_unit.inc"  // NOLINT: once for each unit
}
#ifdef __clang__
#pragma clang attribute pop
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx512vl"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx512vl")
#endif
namespace avx512 {
#include "one_unit.inc"  // NOLINT
}
#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif
#endif

namespace {

template <class T>
void expect_same_bits(void (*all_functions)(const T*, const T*, T*), std::size_t lanes) {
  static const Arguments<T> arguments;
#define ONE(name) {#name, [](T x, T) { return slope::math::name(x); }},
#define TWO(name) {#name, [](T x, T y) { return slope::math::name(x, y); }},
  const std::vector<std::pair<const char*, T (*)(T, T)>> functions{EACH_FUNCTION(ONE, TWO)};
  std::vector<T> results(functions.size() * lanes);
  for (std::size_t first = 0; first < arguments.x.size(); first += lanes) {
    all_functions(&arguments.x[first], &arguments.y[first], results.data());
    for (std::size_t n = 0; n < results.size(); ++n) {
      const T x = arguments.x[first + n % lanes], y = arguments.y[first + n % lanes];
      const T got = results[n], alone = functions[n / lanes].second(x, y);
      if (std::isnan(alone) ? !std::isnan(got) : got != alone || std::signbit(got) != std::signbit(alone))
        FAIL() << functions[n / lanes].first << " of " << x << ", " << y << " is " << got << ", and alone "
               << alone;
    }
  }
}

TEST(MathsInVectors, Baseline) {
  expect_same_bits(baseline::all_functions<float, 8>, 2);
  expect_same_bits(baseline::all_functions<double, 8>, 1);
  expect_same_bits(baseline::all_functions<float, 16>, 4);
  expect_same_bits(baseline::all_functions<double, 16>, 2);
}

#ifdef __x86_64__
using slope::detail::vector_unit;
using slope::detail::VectorUnit;

TEST(MathsInVectors, Avx2) {
  if (vector_unit() < VectorUnit::avx2) GTEST_SKIP();
  expect_same_bits(avx2::all_functions<float, 32>, 8);
  expect_same_bits(avx2::all_functions<double, 32>, 4);
}

TEST(MathsInVectors, Avx512) {
  if (vector_unit() < VectorUnit::avx512) GTEST_SKIP();
  expect_same_bits(avx512::all_functions<float, 64>, 16);
  expect_same_bits(avx512::all_functions<double, 64>, 8);
}
#endif

}  // namespace
