/// Which cells of an array go to which slot of a statistic's result: over axes, in blocks, or in groups.
#pragma once

#include "ops/statistics/group_index.hpp"

namespace slope::detail {

/// The slots form an array with as many axes as the input. Along an axis that the result drops there is one.
class Selection {
 public:
  static Selection over(const Coords& input, const std::vector<int>& axes);
  /// `widths` has one for each axis.
  static Selection in_blocks(const Coords& input, const Coords& widths);
  /// The groups take the place of the first of `axes`, along which their keys vary.
  static Selection in_groups(const Coords& input, const std::vector<int>& axes,
                             std::shared_ptr<const GroupIndex> groups);

  const Coords& input() const { return input_; }
  const Coords& slots() const { return slots_; }
  /// How many neighbours along the axis may share a slot.
  Index width(int axis) const { return widths_[axis]; }
  bool drops(int axis) const { return (dropped_ >> axis & 1) != 0; }
  /// Null unless the cells are grouped.
  const GroupIndex* groups() const { return groups_.get(); }
  int group_axis() const { return group_axis_; }
  bool is_keyed(int axis) const { return groups_ && (axis == group_axis_ || drops(axis)); }

  /// From slots to the result, which lacks the dropped axes, and back.
  Coords in_result(Coords coords) const;
  Box in_result(const Box& box) const { return {in_result(box.start), in_result(box.shape)}; }
  Box in_slots(Box box) const;

  /// The least box of the input that is known to hold all cells of those slots.
  Box cells_of(const Box& slots) const;
  /// The most cells that any box of this shape takes, on the lattice of such boxes.
  Index most_cells(const Coords& slots) const;
  /// The part of the group numbers that goes with a box of the input. They have one cell along any other
  /// axis.
  Box numbers_for(Box cells) const;

  /// For `Node::parameters`.
  std::string outline() const;

  bool operator==(const Selection&) const = default;

 private:
  Coords input_, widths_, slots_;
  /// A bit for each axis.
  unsigned dropped_ = 0;
  std::shared_ptr<const GroupIndex> groups_;
  int group_axis_ = -1;
};

}  // namespace slope::detail
