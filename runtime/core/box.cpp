#include "core/box.hpp"

#include <algorithm>

#include "core/text.hpp"

namespace slope::detail {

bool Box::contains(const Box& other) const {
  for (int axis = 0; axis < axes(); ++axis)
    if (other.start[axis] < start[axis] || other.stop(axis) > stop(axis)) return false;
  return true;
}

Box Box::with_range(int axis, Index first, Index stop) const {
  Box result = *this;
  result.start[axis] = first;
  result.shape[axis] = std::max<Index>(stop - first, 0);
  return result;
}

Box Box::grown(const Halo& halo) const {
  Box result = *this;
  for (int axis = 0; axis < axes(); ++axis) {
    result.start[axis] -= halo.before[axis];
    result.shape[axis] += halo.width(axis);
  }
  return result;
}

Box intersect(const Box& a, const Box& b) {
  Box result = a;
  for (int axis = 0; axis < a.axes(); ++axis) {
    result.start[axis] = std::max(a.start[axis], b.start[axis]);
    result.shape[axis] = std::max<Index>(std::min(a.stop(axis), b.stop(axis)) - result.start[axis], 0);
  }
  return result;
}

std::vector<Box> subtract(const Box& a, const Box& b) {
  if (a.empty()) return {};
  const Box common = intersect(a, b);
  if (common.empty()) return {a};
  std::vector<Box> pieces;
  Box rest = a;
  for (int axis = 0; axis < a.axes(); ++axis) {
    if (rest.start[axis] < common.start[axis])
      pieces.push_back(rest.with_range(axis, rest.start[axis], common.start[axis]));
    if (common.stop(axis) < rest.stop(axis))
      pieces.push_back(rest.with_range(axis, common.stop(axis), rest.stop(axis)));
    rest = rest.with_range(axis, common.start[axis], common.stop(axis));
  }
  return pieces;
}

Box span_of(const Box& sampled, const Coords& step) {
  Box dense = sampled;
  for (int axis = 0; axis < dense.axes(); ++axis)
    dense.shape[axis] = (sampled.shape[axis] - 1) * step[axis] + 1;
  return dense;
}

Box sampled_part(const Box& sampled, const Coords& step, const Box& part) {
  Box result = part;
  for (int axis = 0; axis < part.axes(); ++axis)
    result.start[axis] = sampled.start[axis] + (part.start[axis] - sampled.start[axis]) * step[axis];
  return result;
}

Coords row_major_strides(const Coords& shape) {
  Coords strides = Coords::all(shape.axes(), 1);
  for (int n = 2; n <= shape.axes(); ++n) strides[-n] = strides[1 - n] * shape[1 - n];
  return strides;
}

Index flatten(const Coords& position, const Coords& shape) {
  Index flat = 0;
  for (int axis = 0; axis < shape.axes(); ++axis) flat = flat * shape[axis] + position[axis];
  return flat;
}

Coords unflatten(Index flat, const Coords& shape) {
  Coords position = shape;
  for (int axis = shape.axes() - 1; axis >= 0; --axis) {
    position[axis] = flat % shape[axis];
    flat /= shape[axis];
  }
  return position;
}

Grid::Grid(const Box& region, const Coords& piece, const Coords& origin)
    : region_(region), piece_(piece), first_(origin), counts_(Coords::all(region.axes(), 0)) {
  if (region.empty()) return;
  for (int axis = 0; axis < region.axes(); ++axis) {
    first_[axis] += (region.start[axis] - origin[axis]) / piece[axis] * piece[axis];
    counts_[axis] = ceil_div(region.stop(axis) - first_[axis], piece[axis]);
  }
  size_ = counts_.product();
}

Box Grid::operator[](Index n) const {
  Box piece{unflatten(n, counts_), piece_};
  for (int axis = 0; axis < piece.axes(); ++axis)
    piece.start[axis] = first_[axis] + piece.start[axis] * piece_[axis];
  return intersect(piece, region_);
}

Coords contiguous_piece(const Coords& shape, Index cells) {
  Coords piece = shape;
  for (int axis = shape.axes() - 1; axis >= 0; --axis) {
    piece[axis] = std::max<Index>(std::min(cells, shape[axis]), 1);
    cells /= piece[axis];
  }
  return piece;
}

int resolve_axis(int axis, int axes, const char* call) {
  if (axis < -axes || axis >= axes)
    fail(call, ": there is no axis ", axis, " in an array of ", axes, " axes");
  return axis < 0 ? axis + axes : axis;
}

void check_shape(const Coords& shape, const char* call) {
  Index bytes = sizeof(double);
  for (const Index extent : shape) {
    if (extent < 0) fail(call, ": the shape ", shape, " has a negative extent");
    if (__builtin_mul_overflow(bytes, std::max<Index>(extent, 1), &bytes))
      fail(call, ": the shape ", shape, " has too many cells to count in 64 bits");
  }
}

}  // namespace slope::detail
