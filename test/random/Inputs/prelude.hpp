// What the random programs share: their input, conversions without undefined behaviour, and a digest.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <numeric>
#include <slope/slope.hpp>
#include <vector>

using slope::Edge;
using i8 = std::int8_t;
using u8 = std::uint8_t;
using i16 = std::int16_t;
using u16 = std::uint16_t;
using i64 = std::int64_t;
using u64 = std::uint64_t;

struct Settings {
  float gain;
  int shift;
  std::array<double, 3> taps;
};

constexpr int primes[] = {2, -3, 5, -7, 11, -13, 17, -19};

template <class To, class From>
To to(From value) {
  if constexpr (std::is_floating_point_v<From> && std::is_integral_v<To>)
    return static_cast<To>(value > -1e6 && value < 1e6 ? static_cast<int>(value) : 7);
  else
    return static_cast<To>(value);
}

/// C++ leaves open how NaN and the two zeros are sorted.
template <class T>
T ordered(T value) {
  if constexpr (std::is_floating_point_v<T>) return std::isnan(value) ? T{1} : value + T{0};
  return value;
}

/// A vector of bool packs its bits.
template <class T>
using Stored = std::vector<std::conditional_t<std::is_same_v<T, bool>, u8, T>>;

template <class T>
Stored<T> room_for(const slope::Shape& shape) {
  return Stored<T>(std::accumulate(shape.begin(), shape.end(), i64{1}, std::multiplies{}));
}

template <class T>
slope::Array<T> array_of(const Stored<T>& cells, const slope::Shape& shape) {
  return slope::from_memory(std::span(reinterpret_cast<const T*>(cells.data()), cells.size()), shape).cache();
}

inline u64 next_random(u64 state) { return state * 6364136223846793005U + 1442695040888963407U; }

/// Small numbers, with runs of zeros and, in floating types, of NaN.
template <class T>
slope::Array<T> input(const slope::Shape& shape, u64 state) {
  Stored<T> cells = room_for<T>(shape);
  u64 run = 0, kind = 0;
  for (auto& cell : cells) {
    state = next_random(state);
    if (run-- == 0) run = (state >> 20) % 400, kind = (state >> 40) % 12;
    const int draw = static_cast<int>(state >> 58) - 24;
    cell = kind == 0 ? T{} : static_cast<T>(std::is_same_v<T, bool> ? draw & 1 : draw);
    if constexpr (std::is_floating_point_v<T>) cell = kind == 1 && run < 300 ? NAN : cell / 7;
  }
  return array_of<T>(cells, shape);
}

/// Any NaN is as good as another.
template <class T>
u64 bits_of(T value) {
  if constexpr (std::is_floating_point_v<T>) value = std::isnan(value) ? NAN : value;
  return slope::detail::Scalar::of(value).bits;
}

inline u64 digested(u64 digest, u64 bits) {
  return (digest ^ bits) * 0x9e3779b97f4a7c15 + (digest >> 31) + 1;
}

template <class T>
void print(int program, const slope::Array<T>& array) {
  u64 digest = 0;
  // Only a cache is written past the processor's caches.
  for (T value : (std::getenv("SLOPE_CPU_CACHE") != nullptr ? array.cache() : array).to_vector())
    digest = digested(digest, bits_of(value));
  std::printf("program %d: %lld cells, digest %llx\n", program, static_cast<long long>(array.size()),
              static_cast<unsigned long long>(digest));
}
