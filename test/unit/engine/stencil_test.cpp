// Halos, edge rules and lazy graphs.
#include <slope/mpi.hpp>

#include "comm/collective.hpp"
#include "model.hpp"

namespace {

using namespace model;
using Field = slope::Stencil<int>;
namespace comm = slope::detail::comm;

SLOPE_UDF int corners(Field s, int r) { return s(-r, -r) + 3 * s(r, r) + 5 * s(-r, r) + 7 * s(0, -1); }
SLOPE_UDF int mix(Field s) { return s(-1, 0) + 3 * s(1, 1) + 5 * s(0, -1); }
SLOPE_UDF int sum_of(int a, int b) { return a + b; }
SLOPE_UDF int plus_one(int a) { return a + 1; }
SLOPE_UDF int strict(Field s) {
  return s.index(0) == 58 && s.index(1) == 3 ? throw std::domain_error("cell 58") : s(-1, 0);
}
SLOPE_UDF int pick(int i, slope::Lookup<int> table) { return table(i - 50, 2 * i); }
SLOPE_UDF slope::Block<int, 2, 3> enlarge(int x) {
  slope::Block<int, 2, 3> block;
  for (int n = 0; n < 6; ++n) block(n / 3, n % 3) = 10 * x + n;
  return block;
}

TEST(Stencil, HalosMayBeWiderThanSharesAndArrays) {
  on_every_layout([] {
    for (int n = 0;
         const auto& [shape, r] :
         {std::pair<Shape, int>{{60, 300}, 1}, {{9, 70}, 4}, {{2, 3, 4}, 11}, {{1, 1}, 2}, {{40, 50}, 17}}) {
      const auto a = Plain<int>::random(shape);
      const auto cached = a.cached();
      for (const Edge rows : all_edges) {
        const Edge columns = all_edges[n++ % 7 % 5];
        auto want = a.cells;
        for (Index k = 0; k < std::ssize(want); ++k)
          want[k] = a.near(k, -r, -r, rows, columns) + 3 * a.near(k, r, r, rows, columns) +
                    5 * a.near(k, -r, r, rows, columns) + 7 * a.near(k, 0, -1, rows, columns);
        EXPECT_EQ(cached.edges(rows, columns).apply(corners, r).to_vector(), want);
      }
    }
  });
}

// Rows of these lengths start anywhere in a cache line, and are long enough to be streamed and to run on through their rim.
TEST(Stencil, LongRowsAreCachedWhole) {
  on_every_layout([] {
    for (const Shape& shape : {Shape{41, 301}, Shape{3, 23, 512}, Shape{9, 2087}}) {
      const auto a = Plain<int>::random(shape);
      auto want = a.cells;
      const Edge rule = Edge::wrap;
      for (Index k = 0; k < std::ssize(want); ++k)
        want[k] =
            a.near(k, -1, 0, rule, rule) + 3 * a.near(k, 1, 1, rule, rule) + 5 * a.near(k, 0, -1, rule, rule);
      EXPECT_EQ(a.cached().edges(rule).apply(mix).cache().to_vector(), want);
    }
  });
}

TEST(Stencil, EachIterationSeesTheEdgesOfItsOwnInput) {
  on_every_layout([] {
    for (const Edge rule : all_edges) {
      auto a = Plain<int>::random({37, 120});
      const auto iterated = a.cached().edges(rule).iterate(19, mix);
      for (int step = 0; step < 19; ++step) {
        const auto old = a;
        for (Index k = 0; k < std::ssize(a.cells); ++k)
          a.cells[k] = old.near(k, -1, 0, rule, rule) + 3 * old.near(k, 1, 1, rule, rule) +
                       5 * old.near(k, 0, -1, rule, rule);
      }
      EXPECT_EQ(iterated.to_vector(), a.cells);
    }
  });
}

TEST(Stencil, ALookupFollowsItsEdgeRules) {
  const auto table = Plain<int>::random({7, 30}, 1), where = Plain<int>::random({500});
  for (const Edge rule : all_edges) {
    auto want = where.cells;
    for (int& i : want) i = table.near(0, i - 50, Index{2} * i, rule, rule);
    EXPECT_EQ(where.cached().apply(pick, table.cached().edges(rule)).to_vector(), want);
  }
}

TEST(Stencil, ALargeLookupIsPrefetchedOnlyAsAHint) {
  const auto table = Plain<int>::random({70, 9000}, 1), where = Plain<int>::random({500});
  const Edge rule = Edge::constant(7);
  auto want = where.cells;
  for (int& i : want) i = table.near(0, i - 50, Index{2} * i, rule, rule);
  EXPECT_EQ(where.cached().apply(pick, table.cached().edges(rule)).to_vector(), want);
}

TEST(Stencil, BlocksCanBeSlicedAnywhere) {
  const auto a = Plain<int>::random({4, 5});
  const auto part = a.cached().apply(enlarge).slice(0, 1, 7, 3).slice(1, 2, -2);
  std::vector<int> want;
  for (const int i : {1, 4})
    for (int j = 2; j < 13; ++j) want.push_back(10 * a.cells[i / 2 * 5 + j / 3] + i % 2 * 3 + j % 3);
  EXPECT_EQ(part.to_vector(), want);
  EXPECT_EQ(part.at(-1, -1).at(0, 1).to_vector(), std::vector{want.back()});
}

TEST(Stencil, InputsAreRepeatedAlongLeadingAxes) {
  on_every_layout([] {
    const auto a = Plain<int>::random({6, 5, 40}), row = Plain<int>::random({40}, 1);
    auto want = a.cells;
    for (std::size_t n = 0; n < want.size(); ++n) want[n] += row.cells[n % 40] + row.cells[3];
    EXPECT_EQ(a.cached().apply(sum_of, row.cached()).apply(sum_of, row.cached().at(0, 3)).to_vector(), want);
  });
}

template <class T>
void expect_transposed(Index rows, Index columns) {
  const auto a = Plain<T>::random({rows, columns});
  std::vector<T> turned;
  for (Index n = 0; n < rows * columns; ++n) turned.push_back(a.cells[n % rows * columns + n / rows]);
  const std::size_t last = a.shape.size() - 1;
  on_every_layout([&] { EXPECT_EQ(a.cached().transpose({last, 0}).to_vector(), turned); });
}

TEST(Views, CellsOfEverySizeAreTransposed) {
  expect_transposed<std::uint8_t>(83, 37);
  expect_transposed<std::int16_t>(83, 37);
  expect_transposed<float>(83, 37);
  expect_transposed<double>(83, 37);
}

TEST(Graph, LongChainsAndDiamondsTakeLinearTime) {
  auto a = slope::filled<int>({3, 4}, 0);
  const int steps = comm::ranks() == 1 ? 100'000 : 500;
  for (int n = 0; n < steps; ++n) a = a.apply(plus_one);
  EXPECT_EQ(a.max(), steps);
  EXPECT_EQ(a.iterate(1000, plus_one).min(), steps + 1000);

  auto b = slope::filled<int>({3, 4}, 1).edges(Edge::wrap);
  int want = 1;
  for (int n = 0; n < 200; ++n, want = want * 10 + 1) b = b.apply(mix).apply(sum_of, b.apply(plus_one));
  EXPECT_EQ(b.to_vector(), std::vector<int>(12, want));
}

TEST(Errors, AFailureOnOneRankIsRaisedOnAll) {
  on_every_layout([] {
    const auto a = Plain<int>::random({60, 50}).cached();
    EXPECT_ERROR(a.apply(strict).sum(), "cell 58");
    // A stride skips the cell that would throw, and the runtime is still usable.
    EXPECT_EQ(a.apply(strict).every(1, 2).count(), 60 * 25);
  });
}

TEST(Errors, NameTheCause) {
  const auto a = slope::filled<int>({4, 6}, 300);
  EXPECT_ERROR(a.apply(sum_of, a.at(1, 0)), "sum_of: array 2 has the shape (4), but needs (4, 6)");
  EXPECT_ERROR(a.at(0, 0).apply(mix).sum(), "mix reads with 2 offsets");
  EXPECT_ERROR(a.slice(1, 2, 6, 2).as<std::int8_t>().sum(), "the value 300 at cell");
  EXPECT_ERROR(a.edges(Edge::constant(0.5)).apply(mix).sum(), "cannot hold the edge constant 0.5");
  EXPECT_EQ(a.edges(Edge::constant(0.5)).apply(plus_one).max(), 301);
  EXPECT_ERROR(a.at(2, 0), "no axis 2");
  EXPECT_ERROR(a.every(0), "positive");
  EXPECT_ERROR(slope::filled<int>({-1}, 0), "negative");
  EXPECT_ERROR(slope::Array<int>().size(), "holds nothing");
}

TEST(Errors, WhatCannotFitIsRefusedWithTheBudgetThatWould) {
  Index& memory = slope::detail::settings().memory;
  const Index before = std::exchange(memory, 1 << 20), rows = Index{512} * comm::ranks();
  const auto picked = slope::filled<int>({9}, 60).apply(pick, slope::filled<int>({rows, 1024}, 5));
  EXPECT_ERROR(picked.sum(), "set SLOPE_MEMORY to at least 4M");
  memory = 4 << 20;
  EXPECT_EQ(picked.sum(), 45);
  memory = before;
}

TEST(InSitu, PartsOfAnyDistributionCombine) {
  const auto a = Plain<int>::random({30, 41});
  const Index first = 41 * comm::rank() / comm::ranks(),
              width = 41 * (comm::rank() + 1) / comm::ranks() - first;
  std::vector<int> mine;
  for (Index n = 0; n < 30 * width; ++n) mine.push_back(a.cells[n / width * 41 + first + n % width]);
  const auto columns = slope::from_parts(std::span(mine), {{0, first}, {30, width}}, {30, 41});
  const auto rows = a.cached();
  on_every_layout([&] {
    EXPECT_EQ(rows.apply(sum_of, columns.apply(mix)).to_vector(),
              rows.apply(sum_of, rows.apply(mix)).to_vector());
  });

  if (comm::rank() == comm::ranks() - 1) ++mine.back();
  EXPECT_ERROR(columns.sum(), "the buffer has changed");
  EXPECT_ERROR(slope::from_parts(std::span(mine), {{0, first}, {30, width}}, {31, 41}),
               "the parts have 1230 cells");
}

TEST(InSitu, ChunksCoverTheArrayOnce) {
  on_every_layout([] {
    const auto a = Plain<int>::random({130, 90});
    std::vector<Index> seen(a.cells.size());
    for (const auto& chunk : a.cached().apply(plus_one).chunks())
      for (Index n = 0; const int value : chunk.values()) {
        seen[(chunk.start()[0] + n / chunk.shape()[1]) * 90 + chunk.start()[1] + n % chunk.shape()[1]] +=
            value - 1;
        ++n;
      }
    comm::sum(seen);
    EXPECT_EQ(seen, std::vector<Index>(a.cells.begin(), a.cells.end()));
  });
}

}  // namespace
