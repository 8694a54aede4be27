#include "storage/cells/chunk_grid.hpp"

namespace slope::detail {

Coords ChunkGrid::counts() const {
  Coords counts = shape;
  for (int axis = 0; axis < shape.axes(); ++axis) counts[axis] = ceil_div(shape[axis], chunk[axis]);
  return counts;
}

Box ChunkGrid::box(Index number) const {
  Coords start = unflatten(number, counts());
  for (int axis = 0; axis < shape.axes(); ++axis) start[axis] *= chunk[axis];
  return intersect({start, chunk}, Box::whole(shape));
}

Index ChunkGrid::number_at(const Coords& position) const {
  Index number = 0;
  for (int axis = 0; axis < shape.axes(); ++axis)
    number = number * ceil_div(shape[axis], chunk[axis]) + position[axis] / chunk[axis];
  return number;
}

}  // namespace slope::detail
