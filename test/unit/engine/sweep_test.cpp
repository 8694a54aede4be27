#include "model.hpp"

namespace {

using namespace model;
using slope::Direction;

// Every neighbour counts, so that reading one too early or too late shows.
SLOPE_UDF int stir(slope::Stencil<int> s, int extra) {
  return (s(0, 0) + 3 * s(-1, -1) + 5 * s(-2, 2) + 7 * s(0, 1) + 11 * s(1, -2) + 13 * s(0, -1) + extra) % 5;
}

SLOPE_UDF int running_total(slope::Stencil<int> s) { return s(0) + s(-1); }
SLOPE_UDF int through_planes(slope::Stencil<int> s) {
  return (s(0, 0, 0) + s(-1, 1, -1) + s(1, -1, 0)) % 1000;
}

Index stir_plainly(Plain<int>& a, const Plain<int>& extra, Direction direction, Edge rows, Edge columns) {
  Index changed = 0;
  for (Index n = 0; n < std::ssize(a.cells); ++n) {
    const Index k = direction == Direction::forward ? n : std::ssize(a.cells) - 1 - n;
    const auto s = [&](int i, int j) { return a.near(k, i, j, rows, columns); };
    const int value = (s(0, 0) + 3 * s(-1, -1) + 5 * s(-2, 2) + 7 * s(0, 1) + 11 * s(1, -2) + 13 * s(0, -1) +
                       extra.cells[k % extra.cells.size()]) %
                      5;
    changed += std::exchange(a.cells[k], value) != value ? 1 : 0;
  }
  return changed;
}

TEST(Sweep, GivesTheSequentialResult) {
  on_every_layout([] {
    for (int n = 0; const Shape& shape : {Shape{70, 450}, Shape{5, 3}, Shape{3, 9, 40}}) {
      for (const Edge rows : all_edges) {
        const Edge columns = all_edges[n++ % 6 % 5];
        auto want = Plain<int>::random(shape);
        const auto extra = Plain<int>::random({shape.back()}, 1);
        auto a = want.cached().edges(rows, columns);
        for (const Direction direction : {Direction::forward, Direction::backward})
          EXPECT_EQ(a.sweep(direction, stir, extra.cached()),
                    stir_plainly(want, extra, direction, rows, columns));
        EXPECT_EQ(a.to_vector(), want.cells);
      }
    }
  });
}

TEST(Sweep, CrossesPlanes) {
  auto want = Plain<int>::random({12, 30, 20});
  const auto start = want.cached();
  const auto at = [&](Index k, Index i, Index j) -> int& {
    return want.cells[(k + 12) % 12 * 600 + std::clamp<Index>(i, 0, 29) * 20 + (j + 20) % 20];
  };
  for (Index n = 0; n < 7200; ++n) {
    const Index k = n / 600, i = n / 20 % 30, j = n % 20;
    at(k, i, j) = (at(k, i, j) + at(k - 1, i + 1, j - 1) + at(k + 1, i - 1, j)) % 1000;
  }
  on_every_layout([&] {
    auto a = start.edges(Edge::wrap, Edge::clamp, Edge::wrap);
    a.sweep(Direction::forward, through_planes);
    EXPECT_EQ(a.to_vector(), want.cells);
  });
}

TEST(Sweep, LeavesOtherHandlesAlone) {
  on_every_layout([] {
    auto a = slope::filled<int>({20'000}, 1).edges(Edge::constant(0)).cache();
    const auto copy = a, lazy = a.every(2);
    EXPECT_EQ(a.sweep(Direction::forward, running_total), 19'999);
    EXPECT_EQ(a.sum(), 20'000 * 20'001 / 2);
    EXPECT_EQ(copy.max(), 1);
    EXPECT_EQ(lazy.max(), 1);
  });
}

}  // namespace
