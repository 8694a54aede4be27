/// The functions of slope::math as a list, and the arguments that they are tried on.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <numbers>
#include <random>
#include <vector>

// clang-format off
#define EACH_FUNCTION(ONE, TWO) \
  ONE(exp) ONE(exp2) ONE(expm1) ONE(log) ONE(log2) ONE(log10) ONE(log1p) ONE(cbrt) ONE(sin) ONE(cos) ONE(tan) \
  ONE(asin) ONE(acos) ONE(atan) ONE(sinh) ONE(cosh) ONE(tanh) ONE(erf) TWO(pow) TWO(atan2) TWO(hypot)
// clang-format on

template <class T>
struct Arguments {
  std::vector<T> x, y;

  /// SLOPE_TEST_SAMPLES makes a longer search of it.
  Arguments() {
    add_pairs_of_special_values();
    const char* wanted = std::getenv("SLOPE_TEST_SAMPLES");
    const long samples = wanted != nullptr ? std::atol(wanted) : 1500;
    for (long n = 1; n <= samples; ++n) {
      add(any_bits(), any_bits());
      add(between(-1, 1), between(-1, 1));
      add(between(-7, 7), std::round(between(-40, 40)));
      add(between(-1.1, 1.1) * Limits::max_exponent, between(-9, 9));
      add(std::exp2(between(-30, 30)), std::exp2(between(-30, 30)));
      const T large_or_small = any_bits();
      add(large_or_small, large_or_small * between(-3, 3));
      // Angles that leave the fewest digits, and powers that magnify the error of a logarithm most.
      add(n * std::numbers::pi_v<long double> / 2, 1);
      add(std::round(std::exp2(between(0, 26))) * std::numbers::pi_v<long double> / 2, -1);
      for (const T base :
           {T(between(0.5, 2)), T(1 + between(-1, 1) * std::exp2(between(-50, 0))), std::abs(any_bits())})
        add(base, between(-1.2, 1.01) * Limits::max_exponent / std::log2(base));
    }
    add(std::ldexp(6381956970095103.0L, 797), 1);  // of all doubles, the closest to a multiple of pi / 2
    while (x.size() % 16 != 0) add(0, 0);
  }

 private:
  using Limits = std::numeric_limits<T>;

  void add(long double first, long double second) {
    x.push_back(static_cast<T>(first));
    y.push_back(static_cast<T>(second));
  }

  void add_pairs_of_special_values() {
    const T whole = 1 / Limits::epsilon();
    std::vector<T> values{Limits::quiet_NaN()};
    for (const T size :
         {T(0), Limits::denorm_min(), 3 * Limits::denorm_min(), Limits::min(), T(0.5), T(1), T(2), T(2.5),
          T(3), whole - T(0.5), whole + 1, 2 * whole - 1, 2 * whole + 2, Limits::max(), Limits::infinity()})
      values.insert(values.end(), {size, -size});
    for (const T first : values)
      for (const T second : values) add(first, second);
    // Where results overflow or vanish, and where the algorithms change.
    for (const T edge :
         {std::log(Limits::max()), std::log(Limits::max()) + std::log(T(2)), std::log(Limits::denorm_min()),
          T(Limits::max_exponent), T(0.5), T(1), T(2), T(4), T(6), T(6400), T(0x1p23)})
      for (int step = -3; step <= 3; ++step)
        for (const T sign : {T(1), T(-1)}) add(sign * edge * (1 + step * Limits::epsilon() / 2), 1);
  }

  T any_bits() {
    return std::bit_cast<T>(
        static_cast<std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>>(random_()));
  }
  double between(double low, double high) { return std::uniform_real_distribution(low, high)(random_); }

  std::mt19937_64 random_{1};
};
