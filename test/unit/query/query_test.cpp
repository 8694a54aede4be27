// Queries, with and without indexes, against a plain loop over the cells.
#include "comm/collective.hpp"
#include "query/bitmap/bitmap_index.hpp"
#include "support.hpp"

namespace slope::test {
namespace {

using testing::ElementsAre;

/// A query, the same on indexed arrays, and the right answer.
struct Case {
  Query plain, indexed;
  std::vector<char> holds;
};

using Maker = std::function<Case(Random&)>;

template <class T>
Maker comparisons_on(const Shape& shape, Random& seed) {
  const auto cells = std::make_shared<std::vector<T>>(some_cells<T>(detail::Coords(shape).product(), seed));
  const Array<T> memory = from_memory(std::span(*cells), shape), indexed = memory.indexed();
  const Array<T> forms[] = {memory, memory.cache(), memory.apply([](T cell) { return cell; })};
  auto sorted = *cells;
  std::erase_if(sorted, [](T cell) { return cell != cell; });
  std::sort(sorted.begin(), sorted.end());
  return [=](Random& random) {
    const std::vector<T> awkward = awkward_values<T>();
    // Most literals are cells, so some lie on the border of a bin; many are near an end.
    const std::size_t rank = random() % sorted.size() >> random() % 10;
    const T literal = random() % 5 == 0 ? awkward[random() % awkward.size()]
                                        : sorted[random() % 2 == 0 ? rank : sorted.size() - 1 - rank];
    const auto compare = [literal, which = random() % 6](const auto& a) {
      return which == 0   ? a < literal
             : which == 1 ? a <= literal
             : which == 2 ? a > literal
             : which == 3 ? literal <= a
             : which == 4 ? a == literal
                          : a != literal;
    };
    Case result{compare(forms[random() % 3]), compare(random() % 5 == 0 ? forms[1] : indexed), {}};
    result.holds.resize(cells->size());
    std::transform(cells->begin(), cells->end(), result.holds.begin(), compare);
    return result;
  };
}

Case random_case(const std::vector<Maker>& makers, Random& random, int depth) {
  Case a = depth == 0 ? makers[random() % makers.size()](random) : random_case(makers, random, depth - 1);
  if (depth > 0) {
    const Case b = random_case(makers, random, static_cast<int>(random() % depth));
    const bool both = random() % 2 == 0;
    a.plain = both ? a.plain && b.plain : a.plain || b.plain;
    a.indexed = both ? a.indexed && b.indexed : a.indexed || b.indexed;
    char* holds = a.holds.data();
    for (const char other : b.holds) *holds = both ? *holds & other : *holds | other, ++holds;
  }
  if (random() % 4 != 0) return a;
  for (char& holds : a.holds) holds ^= 1;
  return {!a.plain, !a.indexed, a.holds};
}

void check_random_queries(const std::vector<Maker>& makers, const Shape& shape, Random& random, int queries) {
  std::vector<Index> numbers(detail::Coords(shape).product());
  std::iota(numbers.begin(), numbers.end(), 0);
  const Array<Index> own_position = cached(numbers, shape);
  for (int n = 0; n < queries; ++n) {
    SCOPED_TRACE(n);
    const Case c = random_case(makers, random, n % 4);
    std::vector<Index> want;
    for (const Index position : numbers)
      if (c.holds[position] != 0) want.push_back(position);
    for (const Query& query : {c.plain, c.indexed}) {
      EXPECT_EQ(query.count(), std::ssize(want));
      EXPECT_TRUE((n % 3 == 0 ? query.values(own_position) : query.positions()) == want);
    }
    if (n % 3 == 1) {
      EXPECT_TRUE((c.indexed.mask() == true).positions() == want);
    }
  }
}

TEST(Query, RandomQueriesAgreeWithALoop) {
  const std::tuple<Shape, Index, detail::Coords> layouts[] = {{{30'011}, 1 << 30, {}},
                                                              {{7, 53, 61}, 1 << 30, {9, 20}},
                                                              {{3, 9'001}, 1 << 19, {}},
                                                              {{5}, 1 << 30, {2}}};
  Random random(1);
  for (const auto& [shape, memory, chunk] : layouts) {
    const ScopedSettings settings(2, memory, chunk);
    check_random_queries(
        {comparisons_on<float>(shape, random), comparisons_on<double>(shape, random),
         comparisons_on<std::int64_t>(shape, random), comparisons_on<std::uint64_t>(shape, random),
         comparisons_on<std::int16_t>(shape, random), comparisons_on<std::uint8_t>(shape, random)},
        shape, random, 16);
  }
}

// In small chunks a scan is nearly always cheapest, so these are large enough for bitmaps to be used.
TEST(Query, LargeChunksAgreeWithALoop) {
  const Shape shape = {300'007};
  Random random(2);
  check_random_queries({comparisons_on<double>(shape, random), comparisons_on<std::int64_t>(shape, random)},
                       shape, random, 6);
}

TEST(Query, ALiteralTakesAFloatingTypeAndIsExactForAnInteger) {
  const auto floats = cached<float>({0.1f, -0.0f, HUGE_VALF, NAN});
  EXPECT_THAT((floats == 0.1).positions(), ElementsAre(0));
  EXPECT_THAT((floats > 0.1).positions(), ElementsAre(2));
  EXPECT_THAT((floats == 1e-60).positions(), ElementsAre(1));
  EXPECT_THAT((floats >= 1e60).positions(), ElementsAre(2));
  EXPECT_THAT((floats != NAN).positions(), ElementsAre(0, 1, 2, 3));
  EXPECT_THAT((!(floats < 0.1)).positions(), ElementsAre(0, 2, 3));

  const auto wide = cached<std::int64_t>({1LL << 53, (1LL << 53) + 1, -3, INT64_MAX}).indexed();
  EXPECT_THAT((wide == (1LL << 53) + 1).positions(), ElementsAre(1));
  EXPECT_THAT((wide > 0x1p53).positions(), ElementsAre(1, 3));
  EXPECT_THAT((wide < -2.5).positions(), ElementsAre(2));
  EXPECT_EQ((wide == -2.5).count(), 0);
  EXPECT_EQ((wide < UINT64_MAX).count(), 4);
  EXPECT_EQ((cached<std::uint8_t>({0, 255}) > -1).count(), 2);
  EXPECT_EQ((cached<std::uint8_t>({0, 255}) == 256).count(), 0);
}

TEST(Query, TakesArraysWithNoCellsOrNoAxes) {
  const auto none = filled<float>({3, 0}, 1).indexed(), scalar = filled<float>({}, 1).indexed();
  EXPECT_EQ((none > 0).count(), 0);
  EXPECT_THAT((none > 0).values(none), ElementsAre());
  EXPECT_THAT((scalar > 0).positions(), ElementsAre(0));
  EXPECT_THAT((filled<bool>({}, true) == true).values(scalar), ElementsAre(1));
  EXPECT_THAT((scalar > 0).values((scalar > 2).mask()), ElementsAre(false));
}

TEST(Query, FindsNothing) {
  const auto array = filled<float>({9'000}, 1).indexed();
  for (const Query& none : {array > 1, array > 2 && array < 0, SpatialIndex({array}).within({2}, {3})}) {
    EXPECT_THAT(none.positions(), ElementsAre());
    EXPECT_THAT(none.values(array), ElementsAre());
    EXPECT_EQ(none.mask().sum(), 0);
    EXPECT_THAT(none.bin({{array, 0, 2, 2}}).sum(array).to_vector(), ElementsAre(0, 0));
  }
  const auto empty = filled<float>({3, 0}, 1).indexed();
  EXPECT_THAT((empty > 0).mask().to_vector(), ElementsAre());
  EXPECT_THAT((empty > 0).bin({{empty, 0, 2, 2}}).count().to_vector(), ElementsAre(0, 0));
}

TEST(Query, AnIndexIsAtMostHalfItsData) {
  Random random(3);
  const auto check = [&]<class T>(T) {
    std::vector<T> cells(50'000);
    for (T& cell : cells) cell = static_cast<T>(random());
    const Array<T> array = cached(cells).indexed();
    Index bytes = 0;
    for (const auto& entry : detail::query::index_of(detail::handle_of(array))->entries)
      bytes += entry.bins > 0 ? entry.bytes + Index{sizeof entry} : 0;
    EXPECT_LE(detail::comm::sum(bytes), std::ssize(cells) * Index{sizeof(T)} / 2);
  };
  check(std::uint8_t{}), check(std::int16_t{}), check(float{}), check(double{});
}

TEST(Query, AnIndexedArrayIsAnArray) {
  const auto array = cached<int>({1, 2, 3}).indexed();
  const auto twice = array.apply([](int cell) { return 2 * cell; });
  EXPECT_THAT(twice.to_vector(), ElementsAre(2, 4, 6));
  EXPECT_THAT((twice > 3).positions(), ElementsAre(1, 2));
  auto swept = array;
  swept.sweep(Direction::forward, [](Stencil<int> s) { return s(0) + 10; });
  EXPECT_EQ((swept > 10).count(), 3);
  EXPECT_EQ((array > 10).count(), 0);
}

TEST(Query, MistakesAreRefused) {
  const auto a = filled<float>({4}, 1), b = filled<float>({5}, 1);
  EXPECT_REFUSED(a > 0 && b > 0, "the shape (5");
  EXPECT_REFUSED((a > 0).values(b), "values: filled has the shape");
  EXPECT_REFUSED(Query().count(), "holds nothing");
  const auto nest = [&] {
    Query query = a > 0;
    for (int n = 0; n < 1000; ++n) query = (query || a > n) && a < n;
  };
  EXPECT_REFUSED(nest(), "nested more than 256 deep");
  Query long_chain = a == 0;
  for (int n = 1; n < 400; ++n) long_chain = long_chain || a == n;
  EXPECT_EQ(long_chain.count(), 4);
}

TEST(Bin, SumsAreExactOnAnyLayout) {
  // Each bin gets 2^80, ones, and -2^80, which cancel only in an exact sum.
  constexpr Index side = 60, slots = side * side;
  std::vector<double> x, y, weight;
  for (const double value : {0x1p80, 1.0, double{NAN}, 1.0, -0x1p80}) {
    for (Index slot = 0; slot < slots - 1; ++slot) {
      x.push_back(static_cast<int>(slot / side));
      y.push_back(static_cast<double>(slot % side) + 0.5);
      weight.push_back(value == 1 ? static_cast<double>(slot) : value);
    }
  }
  for (const Index memory : {1 << 30, 1 << 16}) {
    const ScopedSettings settings(3, memory, {777});
    const auto w = cached(weight);
    const Bins bins = (w != 0.5).bin({{cached(x), 0, side, side}, {cached(y), 0, side, side}});
    const auto sums = bins.sum(w).to_vector(), means = bins.mean(w).to_vector();
    const auto counts = bins.count().to_vector();
    for (Index slot = 0; slot < slots - 1; ++slot)
      EXPECT_EQ(std::tuple(sums[slot], means[slot], counts[slot]), std::tuple(2.0 * slot, slot / 2.0, 5));
    EXPECT_EQ(std::tuple(sums.back(), std::isnan(means.back()), counts.back()), std::tuple(0.0, true, 0));
  }
}

/// Counts cells on, beside and between all edges, with few, most and all of them selected.
template <class T>
void check_counts(double low, double high, Index bins) {
  std::vector<double> edges(bins + 1, high);
  for (Index n = 0; n < bins; ++n)
    edges[n] = static_cast<double>(n) * ((high - low) / static_cast<double>(bins)) + low;
  std::vector<T> cells;
  std::vector<int> tenths;
  for (int turn = 0; turn < 10; ++turn) {
    for (const double edge : edges) {
      const auto cell = static_cast<T>(edge);
      if constexpr (std::is_floating_point_v<T>)
        cells.insert(cells.end(),
                     {cell, std::nextafter(cell, T{INFINITY}), std::nextafter(cell, -T{INFINITY}), T{NAN},
                      static_cast<T>(edge + (edges[1] - low) / 2), T{INFINITY}, -T{INFINITY}});
      else
        cells.insert(cells.end(), {cell, static_cast<T>(cell + 1), static_cast<T>(cell - 1)});
    }
  }
  for (std::size_t n = 0; n < cells.size(); ++n) tenths.push_back(static_cast<int>(n % 11 % 10));
  const auto a = cached(cells);
  const auto tenth = cached(tenths);
  for (const int limit : {3, 8, 10}) {
    std::vector<Index> alone(bins), paired(2 * bins);
    for (std::size_t n = 0; n < cells.size(); ++n) {
      const auto value = static_cast<double>(cells[n]);
      if (tenths[n] >= limit || !(value >= low && value <= high)) continue;
      const Index bin = std::upper_bound(edges.begin(), edges.end() - 1, value) - edges.begin() - 1;
      ++alone[bin];
      if (tenths[n] > 0) ++paired[(tenths[n] >= 5 ? bins : 0) + bin];
    }
    if (limit == 10) {
      const T middle = static_cast<T>((low + high) / 2);
      const auto above = std::ranges::count_if(
          cells, [&](T cell) { return cell > middle && static_cast<double>(cell) <= high; });
      EXPECT_EQ((a >= low && a <= high).bin({{a, low, high, bins}}).count().to_vector(), alone) << low;
      EXPECT_EQ((a > middle).bin({{a, low, high, bins}}).count().sum(), above) << low;
    }
    EXPECT_EQ((tenth < limit).bin({{a, low, high, bins}}).count().to_vector(), alone) << low << " " << high;
    EXPECT_EQ((tenth < limit).bin({{tenth, 1, 9, 2}, {a, low, high, bins}}).count().to_vector(), paired)
        << low;
  }
}

TEST(Bin, CellsBesideEdgesAreCountedOnTheRightSide) {
  for (const Index memory : {1 << 30, 1 << 16}) {
    const ScopedSettings settings(2, memory, {5003});
    check_counts<float>(0, 1, 256);
    check_counts<float>(-0.3, 0.7, 30);
    check_counts<float>(1 << 23, (1 << 23) + 16, 16);
    check_counts<double>(-1e-3, 7, 700);
    check_counts<double>(1e15, 1e15 + 9, 7);
    check_counts<std::int16_t>(-100, 100, 50);
    check_counts<Index>(-1e12, 1e12, 33);
  }
}

TEST(Bin, BadGridsAreRefused) {
  const auto a = filled<float>({4}, 1);
  EXPECT_REFUSED((a > 0).bin({}).count(), "1 to 8");
  EXPECT_REFUSED((a > 0).bin({{a, 0, 1, 0}}).count(), "at least 1");
  EXPECT_REFUSED((a > 0).bin({{a, 1, 0, 4}}).count(), "ascending");
  EXPECT_REFUSED((a > 0).bin({{a, 0, HUGE_VAL, 4}}).count(), "finite");
  EXPECT_REFUSED((a > 0).bin({{a, 1e16, 1e16 + 2, 400}}).count(), "too narrow");
  EXPECT_REFUSED((a > 0).bin({{a, 0, 1, 4}}).sum(filled<int>({2, 2}, 0)), "shape");
}

}  // namespace
}  // namespace slope::test
