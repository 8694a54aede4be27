/// A plain model of arrays to compare the engine with, and the layouts to run it on.
#pragma once

#include <gtest/gtest.h>

#include <random>
#include <slope/slope.hpp>

#include "core/box.hpp"
#include "core/settings.hpp"

namespace model {

using slope::Edge;
using slope::Index;
using slope::Shape;
using slope::detail::Coords;

inline const Edge all_edges[] = {Edge::clamp, Edge::wrap, Edge::reflect, Edge::reflect101, Edge::constant(7)};

template <class T>
struct Plain {
  Shape shape;
  std::vector<T> cells;

  static Plain random(const Shape& shape, unsigned seed = 0) {
    std::mt19937 draw(seed);
    Plain result{shape, std::vector<T>(Coords(shape).product())};
    for (T& cell : result.cells) cell = static_cast<T>(draw() % 100);
    return result;
  }

  slope::Array<T> cached() const { return slope::from_memory(std::span(cells), shape).cache(); }

  /// The cell at (i, j) from the one at `flat`, by bouncing or stepping back until it is inside.
  T near(Index flat, Index di, Index dj, Edge rows, Edge columns) const {
    const Index height = shape[shape.size() - 2], width = shape.back();
    Index at[] = {flat / width % height + di, flat % width + dj};
    for (const int axis : {1, 0}) {
      const Index n = axis == 0 ? height : width;
      const Edge::Rule rule = (axis == 0 ? rows : columns).rule;
      for (Index& i = at[axis]; i < 0 || i >= n;) {
        if (rule == Edge::Rule::constant) return 7;
        if (rule == Edge::Rule::clamp || n == 1)
          i = i < 0 ? 0 : n - 1;
        else if (rule == Edge::Rule::wrap)
          i += i < 0 ? n : -n;
        else if (rule == Edge::Rule::reflect)
          i = i < 0 ? -1 - i : 2 * n - 1 - i;
        else
          i = i < 0 ? -i : 2 * n - 2 - i;
      }
    }
    return cells[flat - flat % (height * width) + at[0] * width + at[1]];
  }
};

/// Runs `body` as if the arrays were beyond the processor's caches, with small chunks on more threads, and with a budget that makes caches spill.
template <class Body>
void on_every_layout(Body&& body) {
  slope::detail::Settings& settings = slope::detail::settings();
  const slope::detail::Settings before = settings;
  for (int layout = 0; layout < 3; ++layout) {
    SCOPED_TRACE("layout " + std::to_string(layout));
    settings.threads = layout == 1 ? 3 : 2;
    settings.chunk = layout == 1 ? Coords{5, 37} : Coords{};
    settings.memory = layout == 2 ? 64 << 10 : before.memory;
    settings.cpu_cache = layout == 0 ? 0 : before.cpu_cache;
    body();
  }
  settings = before;
}

template <class Body>
std::string error_of(Body&& body) {
  try {
    body();
  } catch (const slope::Error& error) {
    return error.what();
  }
  return "no error";
}

#define EXPECT_ERROR(statement, words)                                    \
  do {                                                                    \
    const std::string said = model::error_of([&] { (void)(statement); }); \
    EXPECT_NE(said.find(words), std::string::npos) << said;               \
  } while (false)

}  // namespace model
