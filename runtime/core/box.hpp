/// Rectangular parts of an array, and regular grids of them.
#pragma once

#include <slope/detail/tile.hpp>
#include <vector>

namespace slope::detail {

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index round_up(Index a, Index b) { return ceil_div(a, b) * b; }

/// A box with no axes holds one cell.
struct Box {
  Coords start, shape;

  static Box whole(const Coords& shape) { return {Coords::all(shape.axes(), 0), shape}; }
  int axes() const { return shape.axes(); }
  Index stop(int axis) const { return start[axis] + shape[axis]; }
  Index cells() const { return shape.product(); }
  bool empty() const { return cells() == 0; }
  bool contains(const Box& other) const;
  /// The same box with cells `first` up to `stop` along one axis.
  Box with_range(int axis, Index first, Index stop) const;
  Box grown(const Halo& halo) const;
  Box trailing(int axes) const { return {start.trailing(axes, 0), shape.trailing(axes, 1)}; }
  bool operator==(const Box&) const = default;
};

Box intersect(const Box& a, const Box& b);

/// Disjoint boxes that cover what is in `a` but not in `b`.
std::vector<Box> subtract(const Box& a, const Box& b);

/// A sampled box stands for the cells `start + n * step`, for n below its shape. This is the dense box
/// from its first cell to its last.
Box span_of(const Box& sampled, const Coords& step);

/// `part` of a sampled box, as a sampled box of its own.
Box sampled_part(const Box& sampled, const Coords& step, const Box& part);

/// Steps `position` through the first `axes` axes of `box` in row-major order. False after the last.
inline bool advance(Coords& position, const Box& box, int axes) {
  for (int axis = axes - 1; axis >= 0; --axis) {
    if (++position[axis] < box.stop(axis)) return true;
    position[axis] = box.start[axis];
  }
  return false;
}

Coords row_major_strides(const Coords& shape);
Index flatten(const Coords& position, const Coords& shape);
Coords unflatten(Index flat, const Coords& shape);

/// `region` cut along a lattice of `piece`-shaped boxes, in row-major order. Pieces at its rim are clipped.
class Grid {
 public:
  Grid() = default;
  /// The lattice starts at the array's origin, as a file's chunks do.
  Grid(const Box& region, const Coords& piece) : Grid(region, piece, Coords::all(region.axes(), 0)) {}
  Grid(const Box& region, const Coords& piece, const Coords& origin);

  Index size() const { return size_; }
  const Coords& counts() const { return counts_; }
  Box operator[](Index n) const;

 private:
  Box region_;
  Coords piece_, first_, counts_;
  Index size_ = 0;
};

/// The largest shape within `shape` of at most `cells` cells that is contiguous in row-major order.
Coords contiguous_piece(const Coords& shape, Index cells);

/// Turns a user's axis, which may count from the end, into one from the start. `call` is for the error.
int resolve_axis(int axis, int axes, const char* call);

/// Throws unless every extent is at least 0 and the array's bytes can be counted in an Index.
void check_shape(const Coords& shape, const char* call);

}  // namespace slope::detail
