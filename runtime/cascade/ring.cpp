#include "cascade/ring.hpp"

#include <cstring>
#include <utility>

#include "graph/edges.hpp"

namespace slope::detail {

Ring::Ring(const Cascade& cascade, const Cascade::Field& field, const Coords& extent, const Box& computed,
           Index band)
    : field_(field),
      axis_(cascade.load.axis),
      wraps_(cascade.wraps[axis_] != 0),
      size_(size_of(field.type)),
      extent_(extent),
      computed_(computed.with_range(axis_, 0, 1)),
      held_(computed_),
      rows_(band + field.rows_kept),
      before_(field.halo.before[axis_]),
      after_(field.halo.after[axis_]),
      first_row_(computed.start[axis_]),
      first_plain_(wraps_ ? INT64_MIN : before_),
      stop_plain_(wraps_ ? INT64_MAX : extent[axis_] - after_) {
  for (int axis = axis_ + 1; axis < 0; ++axis)
    if (cascade.wraps[axis] == 0)
      held_ = held_.with_range(
          axis, computed.start[axis] == 0 ? -field.halo.before[axis] : computed.start[axis],
          computed.stop(axis) + (computed.stop(axis) == extent[axis] ? field.halo.after[axis] : 0));
  // Column 0 of the array would start a cache line. An odd number of those keeps rows out of each other's
  // sets.
  const Index line = 64 / size_;
  skew_ = held_.start[-1] & (line - 1);
  const auto odd_lines = [&](Index cells) { return (ceil_div(cells, line) | 1) * line; };
  pitch_ = odd_lines(skew_ + held_.shape[-1]);
  row_cells_ = axis_ == -3 ? odd_lines(pitch_ * held_.shape[-2]) : pitch_;
  for (Index row = -before_; row < rows_ + band + after_; ++row)
    offsets_.push_back(resolve_edge(Edge::Rule::wrap, row, rows_) * row_cells_);
}

void Ring::place(std::byte*& memory) {
  memory_ = std::exchange(memory, memory + bytes());
  const auto fill_cells = [&](Index first, Index count, Scalar value) {
    fill(View::dense(memory_ + first * size_, field_.type, Box::whole({count})), value);
  };
  if (const Edge& edge = field_.edges[3 + axis_]; edge.rule == Edge::Rule::constant)
    fill_cells(rows_ * row_cells_, row_cells_, edge.value);

  for (const Box& padding : subtract(held_, computed_)) {
    for_each_run(padding, 0, [&](const Coords& cell, Index) {
      // Only the axes along which it lies in the padding have a rule to apply.
      Coords outside = {0, 0, 0}, source = cell;
      const auto is_outside = [&](int axis) {
        return cell[axis] < computed_.start[axis] || cell[axis] >= computed_.stop(axis);
      };
      for (int axis = -2; axis < 0; ++axis) outside[axis] = is_outside(axis) ? cell[axis] : 0;
      const Index to = offset_of(cell);
      if (const Edge* constant = resolve_position(extent_, field_.edges, outside)) {
        for (Index row = 0; row <= rows_; ++row)
          std::memcpy(memory_ + (row * row_cells_ + to) * size_, &constant->value.bits, size_);
        return;
      }
      for (int axis = -2; axis < 0; ++axis) source[axis] = is_outside(axis) ? outside[axis] : cell[axis];
      const Index from = offset_of(source);
      Copy* last = copies_.empty() ? nullptr : &copies_.back();
      if (last != nullptr && last->to + last->count == to && last->from + last->count == from)
        ++last->count;
      else
        copies_.push_back({to, from, 1});
    });
  }
}

Index Ring::offset_of_row(Index row) const {
  const Edge::Rule rule = field_.edges[3 + axis_].rule;
  if (!wraps_ && (row < 0 || row >= extent_[axis_])) {
    if (rule == Edge::Rule::constant) return rows_ * row_cells_;
    row = resolve_edge(rule, row, extent_[axis_]);
  }
  return resolve_edge(Edge::Rule::wrap, row - first_row_, rows_) * row_cells_;
}

const Index* Ring::lead_at_edge(Index row, Index count) {
  offsets_at_edge_.resize(offsets_.size());
  for (Index n = 0; n < before_ + count + after_; ++n) offsets_at_edge_[n] = offset_of_row(row - before_ + n);
  return &offsets_at_edge_[before_];
}

void Ring::copy_ends(const Index* rows, Index count) const {
  visit(field_.type, [&]<class T>(T) {
    for (const Index row : std::span(rows, count)) {
      T* const cells = reinterpret_cast<T*>(memory_) + row;
      for (const auto& [to, from, length] : copies_)
        length == 1 ? void(cells[to] = cells[from])
                    : void(std::memcpy(cells + to, cells + from, length * sizeof(T)));
    }
  });
}

}  // namespace slope::detail
