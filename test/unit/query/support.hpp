/// Awkward data for the tests of queries, and settings that last for a scope.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>
#include <slope/query.hpp>
#include <slope/slope.hpp>

#include "core/settings.hpp"

namespace slope::test {

using Random = std::mt19937_64;

class ScopedSettings {
 public:
  ScopedSettings(int threads, Index memory, const detail::Coords& chunk = {}) {
    detail::settings().threads = threads;
    detail::settings().memory = memory;
    detail::settings().chunk = chunk;
  }
  ~ScopedSettings() { detail::settings() = before_; }

 private:
  detail::Settings before_ = detail::settings();
};

template <class T>
std::vector<T> awkward_values() {
  using Limits = std::numeric_limits<T>;
  if constexpr (std::is_floating_point_v<T>)
    return {T{0},
            -T{0},
            Limits::quiet_NaN(),
            -Limits::quiet_NaN(),
            Limits::infinity(),
            -Limits::infinity(),
            Limits::max(),
            Limits::lowest(),
            Limits::denorm_min(),
            -Limits::denorm_min(),
            T(0.1)};
  else
    return {
        0, 1, Limits::min(), Limits::max(), T(Limits::max() - 1), T(Limits::min() + 1), T(Limits::max() / 2)};
}

/// Spread out, sorted, of few values, or mostly of one, with awkward ones among them.
template <class T>
std::vector<T> some_cells(Index count, Random& random) {
  const int style = static_cast<int>(random() % 4);
  const std::vector<T> awkward = awkward_values<T>();
  std::vector<T> cells(count);
  for (T& cell : cells) {
    if constexpr (std::is_floating_point_v<T>)
      cell = static_cast<T>(static_cast<std::int32_t>(random())) / 1000;
    else
      cell = static_cast<T>(random());
    if (style == 2) cell = static_cast<T>(random() % 7);
    if (style == 3 && random() % 50 != 0) cell = 0;
  }
  if (style == 1) std::sort(cells.begin(), cells.end());
  for (Index n = 0; n < count / 400; ++n) cells[random() % count] = awkward[n % awkward.size()];
  return cells;
}

template <class T>
Array<T> cached(const std::vector<T>& cells, const Shape& shape) {
  return from_memory(std::span(cells), shape).cache();
}

template <class T>
Array<T> cached(const std::vector<T>& cells) {
  return cached(cells, {std::ssize(cells)});
}

#define EXPECT_REFUSED(call, words) \
  EXPECT_THAT([&] { (void)(call); }, testing::ThrowsMessage<Error>(testing::HasSubstr(words)))

}  // namespace slope::test
