/// How an array is cut into chunks.
#pragma once

#include "core/box.hpp"

namespace slope::detail {

/// The chunks of an array, numbered in row-major order.
struct ChunkGrid {
  Coords shape, chunk;

  Coords counts() const;
  Index size() const { return counts().product(); }
  /// Clipped to the array.
  Box box(Index number) const;
  Index number_at(const Coords& position) const;
  /// Calls `body(number)` for each chunk that meets `box`.
  template <class Body>
  void for_each_in(const Box& box, Body&& body) const {
    const Box inside = intersect(box, Box::whole(shape));
    if (inside.empty()) return;
    const Grid grid(inside, chunk);
    for (Index n = 0; n < grid.size(); ++n) body(number_at(grid[n].start));
  }
  bool operator==(const ChunkGrid&) const = default;
};

}  // namespace slope::detail
