/// Cells in memory, addressed by their position in the whole array.
#pragma once

#include <cstddef>

#include "core/box.hpp"
#include "core/types.hpp"

namespace slope::detail {

/// Owns nothing. Strides count cells, and that of the last axis is 1.
struct View {
  /// The cell at `box.start`.
  std::byte* data = nullptr;
  Type type = Type::boolean;
  Box box;
  Coords strides;
  /// Whether the cells are part of an array that is too large to stay in the caches.
  bool distant = false;

  /// Row-major, with no gaps.
  static View dense(const void* data, Type type, const Box& box);

  std::byte* at(const Coords& position) const {
    Index offset = 0;
    for (int axis = -box.axes(); axis < 0; ++axis)
      offset += (position[axis] - box.start[axis]) * strides[axis];
    return data + offset * size_of(type);
  }

  View crop(const Box& part) const { return {at(part.start), type, part, strides, distant}; }
  /// The same cells under other positions.
  View moved_to(const Coords& start) const { return {data, type, {start, box.shape}, strides, distant}; }
  /// How many trailing axes have no gaps between them.
  int dense_axes() const;
  bool is_dense() const { return dense_axes() == box.axes(); }
  Index bytes() const { return box.cells() * size_of(type); }
};

/// Calls `body(position, cells)` for each run of `box` that spans its last `run_axes` axes.
template <class Body>
void for_each_run(const Box& box, int run_axes, Body&& body) {
  if (box.empty()) return;
  const Index cells = box.shape.trailing(run_axes, 1).product();
  Coords position = box.start;
  do body(static_cast<const Coords&>(position), cells);
  while (advance(position, box, box.axes() - run_axes));
}

/// Calls `body(position, cells)` for each row of `box`.
template <class Body>
void for_each_row(const Box& box, Body&& body) {
  for_each_run(box, box.axes() > 0 ? 1 : 0, body);
}

/// Copies the cells of `to.box`, which `from` must hold.
void copy(const View& from, const View& to);

/// Fills `to` with the cells of `from` that lie whole steps after its first.
void copy_strided(const View& from, const Coords& step, const View& to);

void fill(const View& view, Scalar value);

}  // namespace slope::detail
