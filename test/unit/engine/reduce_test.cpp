#include <algorithm>
#include <cfloat>

#include "model.hpp"

namespace {

using namespace model;

SLOPE_UDF double weighted(std::span<const int> line, double scale, int offset) {
  double total = offset;
  for (std::size_t n = 0; n < line.size(); ++n) total += scale * static_cast<double>(n) * line[n];
  return total;
}

template <class T>
slope::Array<T> array_of(std::vector<T> cells) {
  return Plain<T>{{std::ssize(cells)}, cells}.cached();
}

/// Values of every size, each also negated, so that only `rest` remains of an exact sum.
template <class T>
void expect_exact_cancellation(int exponents) {
  std::mt19937 draw(4);
  const T rest = std::ldexp(T{3}, -exponents);
  std::vector<T> cells{rest, std::numeric_limits<T>::quiet_NaN()};
  for (int n = 0; n < 2999; ++n) {
    const T value =
        std::ldexp(static_cast<T>(draw()) / 3e9F, static_cast<int>(draw() % (2 * exponents)) - exponents);
    cells.insert(cells.end(), {value, -value});
  }
  std::ranges::shuffle(cells, draw);
  Plain<T> twice{{6000, 2}, {}};
  for (const T cell : cells) twice.cells.insert(twice.cells.end(), {cell, -cell});
  on_every_layout([&] {
    EXPECT_EQ(array_of(cells).sum(), rest);
    EXPECT_EQ(array_of(cells).mean(), static_cast<double>(rest) / 5999);
    EXPECT_EQ(twice.cached().sum(0).to_vector(), (std::vector<double>{rest, -rest}));
  });
}

TEST(Reduce, FloatingSumsAreExact) {
  expect_exact_cancellation<float>(3);
  expect_exact_cancellation<float>(120);
  expect_exact_cancellation<double>(20);
  expect_exact_cancellation<double>(1020);
  EXPECT_EQ(array_of<double>({DBL_MAX, DBL_MAX, -DBL_MAX}).sum(), DBL_MAX);
  EXPECT_EQ(array_of<double>({1, 0x1p-53, 0x1p-600}).sum(), 1 + 0x1p-52);
  EXPECT_EQ(array_of<float>({1, INFINITY}).sum(), INFINITY);
  EXPECT_TRUE(std::isnan(array_of<float>({-INFINITY, INFINITY}).sum()));
  const Plain<double> columns{{3, 3}, {DBL_MAX, 1, 1, DBL_MAX, 0x1p-53, INFINITY, -DBL_MAX, 0x1p-600, 1}};
  EXPECT_EQ(columns.cached().sum(0).to_vector(), (std::vector<double>{DBL_MAX, 1 + 0x1p-52, INFINITY}));
}

/// Floats of like size are added plainly, so the gap grows past the one at which that would round.
TEST(Reduce, ASmallFloatAmongLargeOnesIsNeverRounded) {
  constexpr Index half = 7, columns = 48;
  for (int gap = 18; gap < 36; ++gap) {
    SCOPED_TRACE(gap);
    std::mt19937 draw(gap);
    const auto odd = [&](int exponent) {
      return std::ldexp(static_cast<float>(draw() >> 8 | 0xe00001), exponent);
    };
    Plain<float> a{{2 * half + 2, columns}, std::vector<float>((2 * half + 2) * columns, NAN)};
    std::vector<double> small, blocks(columns / 6);
    for (Index n = 0; n < half * columns; ++n) a.cells[(half + 1) * columns + n] = -(a.cells[n] = odd(0));
    for (Index n = 0; n < columns; ++n) {
      small.push_back(a.cells[half * columns + n] = odd(-gap));
      blocks[n / 6] += small.back();
    }
    const auto floats = a.cached();
    EXPECT_EQ(floats.sum(0).to_vector(), small);
    EXPECT_EQ(floats.coarsen(2 * half + 2, 6).sum().to_vector(), blocks);
    EXPECT_EQ(floats.variance(0).to_vector(), floats.as<double>().variance(0).to_vector());
  }
}

TEST(Reduce, OnlyTheFinalIntegerSumMustFit) {
  EXPECT_EQ(array_of<std::int64_t>({INT64_MAX, INT64_MAX, -INT64_MAX, -5}).sum(), INT64_MAX - 5);
  EXPECT_EQ(array_of<std::uint64_t>({UINT64_MAX - 1, 1}).sum(), UINT64_MAX);
  EXPECT_ERROR(array_of<std::int64_t>({INT64_MAX, 1}).sum(), "overflows int64");
  EXPECT_ERROR(slope::filled<std::int64_t>({2, 3}, INT64_MIN).sum(0).to_vector(), "overflows int64");
  EXPECT_EQ(array_of<std::int64_t>({INT64_MAX, INT64_MAX}).mean(), 0x1p63);
  EXPECT_EQ(slope::filled<bool>({300, 3}, true).sum(), 900);
}

TEST(Reduce, WithNoValues) {
  const auto missing = slope::filled<float>({5}, NAN);
  EXPECT_EQ(missing.sum(), 0);
  EXPECT_EQ(missing.count(), 0);
  EXPECT_TRUE(std::isnan(missing.mean()) && std::isnan(missing.min()) && std::isnan(missing.max()));
  EXPECT_ERROR(slope::filled<int>({0, 3}, 1).min(), "no values");
  EXPECT_EQ(slope::filled<int>({0, 3}, 1).sum(0).to_vector(), (std::vector<Index>{0, 0, 0}));
  EXPECT_TRUE(std::signbit(array_of<float>({0.0F, -0.0F, NAN}).min()));
  EXPECT_FALSE(std::signbit(array_of<float>({-0.0F, 0.0F}).max()));
}

TEST(Reduce, AlongEveryAxis) {
  auto a = Plain<int>::random({9, 140, 130});
  for (int& cell : a.cells) cell -= 60;
  on_every_layout([&] {
    const auto cached = a.cached();
    for (int axis = 0; axis < 3; ++axis) {
      const Coords shape(a.shape), kept = shape.without(axis);
      std::vector<Index> sums(kept.product());
      std::vector<int> least(sums.size(), INT32_MAX);
      std::vector<double> weighed(sums.size(), 2);
      for (Index n = 0; n < std::ssize(a.cells); ++n) {
        const Coords position = slope::detail::unflatten(n, shape);
        const Index slot = slope::detail::flatten(position.without(axis), kept);
        sums[slot] += a.cells[n];
        least[slot] = std::min(least[slot], a.cells[n]);
        weighed[slot] += 0.5 * static_cast<double>(position[axis]) * a.cells[n];
      }
      EXPECT_EQ(cached.sum(axis).to_vector(), sums);
      EXPECT_EQ(cached.as<float>().sum(axis).as<Index>().to_vector(), sums);
      EXPECT_EQ(cached.min(axis - 3).to_vector(), least);
      EXPECT_EQ(cached.reduce(axis, weighted, 0.5, slope::filled<int>(kept.to_shape(), 2)).to_vector(),
                weighed);
    }
  });
}

}  // namespace
