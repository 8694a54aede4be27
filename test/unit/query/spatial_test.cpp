// The k-d tree against a loop over all points.
#include "support.hpp"

namespace slope::test {
namespace {

using testing::ElementsAre;

/// Spread out, in tight clusters, or on a small lattice and so mostly duplicates.
template <class T>
std::vector<T> coordinates(Index count, int style, Random& random) {
  std::vector<T> cells(count);
  for (T& cell : cells) {
    const auto fine = static_cast<double>(random() % 100'000), coarse = static_cast<double>(random() % 4);
    cell = static_cast<T>(style == 0 ? fine : style == 1 ? coarse * 30'000 + fine / 1000 : coarse);
    if (std::is_floating_point_v<T> && random() % 100 == 0)
      cell = static_cast<T>(random() % 4 == 0 ? HUGE_VAL : NAN);
  }
  return cells;
}

template <class T>
void check_tree(int axes, const Shape& shape, int style, Random& random) {
  SCOPED_TRACE(testing::Message() << axes << " axes, style " << style);
  const Index count = detail::Coords(shape).product();
  std::vector<std::vector<T>> points;
  std::vector<detail::query::Column> columns;
  for (int axis = 0; axis < axes; ++axis)
    columns.emplace_back(cached(points.emplace_back(coordinates<T>(count, style, random)), shape));
  const std::vector<float> values = coordinates<float>(count, 0, random);
  const Array<float> value_array = cached(values, shape);
  const SpatialIndex tree(columns, value_array);

  for (int trial = 0; trial < 6; ++trial) {
    const Index some = static_cast<Index>(random() % count), k = trial == 5 ? 200 : 1 + trial * 4;
    const double radius = (style == 2 ? 1 : style == 1 ? 20 : 1000) * (1 + trial * trial);
    std::vector<double> centre, low, high;
    for (const std::vector<T>& axis : points) {
      centre.push_back(std::isfinite(static_cast<double>(axis[some])) ? std::floor(axis[some]) : 1);
      low.push_back(centre.back() - radius);
      high.push_back(centre.back() + radius * (trial % 2));
    }
    NearestOptions options;
    if (trial % 3 == 1) options = {.min = 90'000};
    if (trial % 3 == 2) options = {.min = 10'000, .max = 60'000, .max_distance = 2 * radius};

    std::vector<Index> inside, nearest;
    std::vector<std::pair<double, Index>> by_distance;
    for (Index n = 0; n < count; ++n) {
      if (options.min && !(values[n] >= options.min->value)) continue;
      if (options.max && !(values[n] <= options.max->value)) continue;
      bool within = true;
      double squared = 0;
      for (int axis = 0; axis < axes; ++axis) {
        const auto at = static_cast<double>(points[axis][n]);
        within &= at >= low[axis] && at <= high[axis];
        squared += (at - centre[axis]) * (at - centre[axis]);
      }
      if (within) inside.push_back(n);
      if (std::sqrt(squared) <= options.max_distance.value_or(HUGE_VAL)) by_distance.emplace_back(squared, n);
    }
    const auto last = by_distance.begin() + std::min(k, std::ssize(by_distance));
    std::partial_sort(by_distance.begin(), last, by_distance.end());
    std::for_each(by_distance.begin(), last, [&](const auto& pair) { nearest.push_back(pair.second); });

    EXPECT_EQ(tree.nearest(centre, k, options), nearest);
    const Query box = tree.within(low, high, {options.min, options.max});
    EXPECT_EQ(box.count(), std::ssize(inside));
    EXPECT_EQ((!box).count(), count - std::ssize(inside));
    EXPECT_TRUE(box.positions() == inside);
    std::erase_if(inside, [&](Index n) { return !(values[n] < 50'000); });
    EXPECT_TRUE((!(!box || !(value_array < 50'000))).positions() == inside);
  }
}

TEST(SpatialIndex, AgreesWithALoop) {
  Random random(4);
  for (int style = 0; style < 3; ++style) {
    // The smallest budget spills the tree.
    const ScopedSettings settings(2, style == 1 ? 1 << 18 : 1 << 30,
                                  style == 2 ? detail::Coords{3, 50} : detail::Coords{});
    check_tree<float>(3, {12'001}, style, random);
    check_tree<double>(2, {40, 111}, style, random);
    check_tree<std::int64_t>(1, {3'000}, style, random);
    check_tree<float>(8, {1'500}, style, random);
  }
}

TEST(SpatialIndex, HoldsWideIntegersExactly) {
  constexpr std::int64_t big = 1LL << 60;
  const auto ids = cached<std::int64_t>({big, big + 1, big + 2, big + 3});
  const SpatialIndex tree({ids}, ids);
  EXPECT_THAT(tree.within({big + 1}, {big + 3}, {.max = big + 2}).positions(), ElementsAre(1, 2));
  EXPECT_THAT(tree.nearest({0}, 9, {.min = big + 3}), ElementsAre(3));
}

TEST(SpatialIndex, ABoundTakesTheArraysFloatingType) {
  const auto x = cached<float>({0.1f, 0.7f, 0.9f});
  const SpatialIndex tree({x, cached<double>({0, 0, 0})}, x);
  EXPECT_THAT(tree.within({0.1, 0}, {0.7, 0}).positions(), ElementsAre(0, 1));
  EXPECT_THAT(tree.nearest({1, 0}, 3, {.min = 0.7, .max = 0.7}), ElementsAre(1));
  EXPECT_EQ(tree.within({NAN, 0}, {1, 0}).count(), 0);
  EXPECT_EQ(tree.within({1, 0}, {0, 0}).count(), 0);
}

TEST(SpatialIndex, FindsNeighboursOfManyPoints) {
  std::vector<int> line(500);
  std::iota(line.begin(), line.end(), 0);
  const SpatialIndex tree({cached(line)});
  std::vector<std::array<double, 1>> points;
  for (int n = 1; n < 499; ++n) points.push_back({static_cast<double>(n)});
  const auto found = tree.nearest_each(points, 40, {.max_distance = 1});
  for (int n = 1; n < 499; ++n) EXPECT_THAT(found[n - 1], ElementsAre(n, n - 1, n + 1));
  EXPECT_THAT(tree.nearest_each({{7}, {9}}, 1), ElementsAre(ElementsAre(7), ElementsAre(9)));
  EXPECT_THAT(tree.nearest({3}, 0), ElementsAre());
}

TEST(SpatialIndex, TakesNoPointsAtAll) {
  for (const Index count : {0, 50}) {
    const SpatialIndex tree({filled<float>({count}, NAN)});
    EXPECT_THAT(tree.nearest({0}, 3), ElementsAre());
    EXPECT_THAT(tree.within({-HUGE_VAL}, {HUGE_VAL}).positions(), ElementsAre());
  }
}

TEST(SpatialIndex, MistakesAreRefused) {
  const auto x = filled<float>({4}, 1);
  const SpatialIndex tree({x, x});
  EXPECT_REFUSED(SpatialIndex({x, x, x, x, x, x, x, x, x}), "1 to 8");
  EXPECT_REFUSED(SpatialIndex({x}, filled<int>({3}, 0)), "shape");
  EXPECT_REFUSED(tree.within({0}, {1, 1}), "has 1 coordinates, but the index has 2");
  EXPECT_REFUSED(tree.nearest({0, NAN}, 1), "finite");
  EXPECT_REFUSED(tree.nearest({0, 0}, -1), "at least 0");
  EXPECT_REFUSED(tree.nearest({0, 0}, 1, {.max_distance = -1}), "max_distance");
  EXPECT_REFUSED(tree.nearest({0, 0}, 1, {.min = 1}), "without any");
}

}  // namespace
}  // namespace slope::test
