#include "kernel/cell_guard.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "graph/edges.hpp"

namespace slope::detail {
namespace {

/// Reads from further away are too scattered for a halo to pay.
constexpr Index widest_learned = 32;

constexpr Index block_cells = 4096;

}  // namespace

void no_such_axis(int axis, int axes) {
  fail("a UDF asks for axis ", axis, " of an array that has ", axes, " axes");
}

void outside_block(const Index* indices, const Index* extents, int axes) {
  fail("a UDF uses cell ", Coords(Shape(indices, indices + axes)), " of a Block of shape ",
       Coords(Shape(extents, extents + axes)));
}

CellGuard::CellGuard(Evaluator& evaluator, const Application& application, std::size_t operand,
                     const Node& node, const View& window)
    : evaluator_(evaluator),
      application_(application),
      number_(operand),
      operand_(application.operands[operand]),
      node_(node),
      window_(window) {
  Coords shape = node.shape();
  if (shape.axes() > 1) shape[-1] = std::min<Index>(shape[-1], 256);
  block_shape_ = contiguous_piece(shape, block_cells);
  // No offset is at hand along an axis that the array lacks.
  lowest = Coords::all(max_axes, 1);
  highest = Coords::all(max_axes, 0);
}

Plane CellGuard::start_row(const Coords& position) {
  const int axes = node_.axes();
  row_ = operand_.role == lookup_role ? Coords::all(axes, 0) : position.trailing(axes, 0);
  for (int axis = -axes; axis < 0; ++axis) {
    lowest[axis] = window_.box.start[axis] - row_[axis];
    highest[axis] = window_.box.stop(axis) - 1 - row_[axis];
  }
  Plane plane = plane_of(window_, row_);
  plane.extent = node_.shape().trailing(max_axes, 1);
  plane.edges = operand_.edges.data();
  plane.guard = this;
  return plane;
}

void CellGuard::check_count(int count) const {
  const int axes = node_.axes();
  if (operand_.role == lookup_role && count != axes)
    fail(application_.name, " gives ", count, " indices to a Lookup of shape ", node_.shape(),
         "; give one for each axis");
  if (count > axes)
    fail(application_.name, " reads with ", count, " offsets, but ", node_.name(), " has the shape ",
         node_.shape(), "; it needs an array of at least ", count, " axes");
  if (node_.shape().product() == 0)
    fail(application_.name, " reads a Lookup of shape ", node_.shape(), ", which has no cells");
}

void CellGuard::learn(int axis, Index offset) const {
  if (application_.learned.empty() || operand_.role != stencil_role || offset < -widest_learned ||
      offset > widest_learned)
    return;
  LearnedHalo& halo = application_.learned[number_];
  std::atomic<Index>& side = (offset < 0 ? halo.before : halo.after)[max_axes + axis];
  // Losing a race loses a guess, no more.
  if (side.load(std::memory_order_relaxed) < std::abs(offset))
    side.store(std::abs(offset), std::memory_order_relaxed);
}

const View& CellGuard::block_at(const Coords& position) {
  Box block{position, block_shape_};
  for (int axis = 0; axis < block.axes(); ++axis) block.start[axis] -= position[axis] % block_shape_[axis];
  const Index key = flatten(block.start, node_.shape());
  if (const auto known = blocks_.find(key); known != blocks_.end()) return known->second.view;
  if (std::ssize(blocks_) * block_cells * size_of(node_.type()) >
      std::min<Index>(evaluator_.buffer_limit(), 8 << 20))
    blocks_.clear();
  return blocks_.emplace(key, evaluator_.get(node_, intersect(block, Box::whole(node_.shape()))))
      .first->second.view;
}

const void* CellGuard::fetch(Index column, const Index* offsets, int count) {
  check_count(count);
  Coords position = row_;
  if (!position.empty()) position[-1] += column;
  for (int axis = -count; axis < 0; ++axis) {
    position[axis] += offsets[count + axis];
    learn(axis, offsets[count + axis]);
  }
  const Coords asked = position;
  if (const Edge* constant = resolve_position(node_.shape(), operand_.edges, position)) {
    if (constant->value.type != node_.type())
      fail(application_.name, " reads past the edge of an array of ", node_.type(),
           ", which cannot hold the edge constant ", constant->value, "; give that array edges of its own");
    return &constant->value.bits;
  }
  Coords near = asked;
  bool in_window = true;
  for (int axis = 0; axis < position.axes(); ++axis) {
    const auto holds = [&](Index at) { return at >= window_.box.start[axis] && at < window_.box.stop(axis); };
    if (!holds(near[axis])) near[axis] = position[axis];
    in_window &= holds(near[axis]);
  }
  return in_window ? window_.at(near) : block_at(position).at(position);
}

Halo guessed_halo(const Application& application, std::size_t operand) {
  Halo halo = application.operands[operand].halo;
  if (application.learned.empty()) return halo;
  const LearnedHalo& learned = application.learned[operand];
  for (int axis = -halo.before.axes(); axis < 0; ++axis) {
    halo.before[axis] =
        std::max(halo.before[axis], learned.before[max_axes + axis].load(std::memory_order_relaxed));
    halo.after[axis] =
        std::max(halo.after[axis], learned.after[max_axes + axis].load(std::memory_order_relaxed));
  }
  return halo;
}

}  // namespace slope::detail
