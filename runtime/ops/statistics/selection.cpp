#include "ops/statistics/selection.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "core/text.hpp"

namespace slope::detail {

Selection Selection::in_blocks(const Coords& input, const Coords& widths) {
  Selection selection;
  selection.input_ = selection.widths_ = selection.slots_ = input;
  for (int axis = 0; axis < input.axes(); ++axis) {
    selection.widths_[axis] = std::min(widths[axis], std::max<Index>(input[axis], 1));
    selection.slots_[axis] = ceil_div(input[axis], selection.widths_[axis]);
  }
  return selection;
}

Selection Selection::over(const Coords& input, const std::vector<int>& axes) {
  Selection selection = in_blocks(input, Coords::all(input.axes(), 1));
  for (const int axis : axes) {
    selection.widths_[axis] = std::max<Index>(input[axis], 1);
    selection.slots_[axis] = 1;
    selection.dropped_ |= 1U << axis;
  }
  return selection;
}

Selection Selection::in_groups(const Coords& input, const std::vector<int>& axes,
                               std::shared_ptr<const GroupIndex> groups) {
  Selection selection = over(input, axes);
  selection.group_axis_ = std::ranges::min(axes);
  selection.dropped_ ^= 1U << selection.group_axis_;
  selection.slots_[selection.group_axis_] = groups->size();
  selection.groups_ = std::move(groups);
  return selection;
}

Coords Selection::in_result(Coords coords) const {
  for (int axis = input_.axes() - 1; axis >= 0; --axis)
    if (drops(axis)) coords = coords.without(axis);
  return coords;
}

Box Selection::in_slots(Box box) const {
  for (int axis = 0; axis < input_.axes(); ++axis)
    if (drops(axis)) box = {box.start.with_inserted(axis, 0), box.shape.with_inserted(axis, 1)};
  return box;
}

Box Selection::cells_of(const Box& slots) const {
  Box cells = Box::whole(input_);
  for (int axis = 0; axis < input_.axes(); ++axis) {
    if (!is_keyed(axis))
      cells = cells.with_range(axis, slots.start[axis] * widths_[axis],
                               std::min(slots.stop(axis) * widths_[axis], input_[axis]));
    else if (groups_->is_in_order)
      cells = cells.with_range(axis, groups_->starts[slots.start[axis]], groups_->starts[slots.stop(axis)]);
  }
  return cells;
}

Index Selection::most_cells(const Coords& slots) const {
  const bool is_counted = groups_ && !groups_->starts.empty();
  Index cells = 1, members = is_counted ? 0 : 1;
  for (int axis = 0; axis < input_.axes(); ++axis)
    if (!is_counted || !is_keyed(axis)) cells *= std::min(slots[axis] * widths_[axis], input_[axis]);
  for (Index first = 0; is_counted && first < groups_->size(); first += slots[group_axis_])
    members =
        std::max(members, groups_->members(first, std::min(first + slots[group_axis_], groups_->size())));
  return cells * members;
}

Box Selection::numbers_for(Box cells) const {
  for (int axis = 0; axis < input_.axes(); ++axis)
    if (!is_keyed(axis)) cells = cells.with_range(axis, 0, 1);
  return cells;
}

std::string Selection::outline() const {
  std::string words = text("in blocks of ", widths_, " that make ", in_result(slots_));
  for (int axis = 0; axis < input_.axes(); ++axis)
    if (drops(axis)) words += text(" without axis ", axis);
  if (!groups_) return words;
  const std::string members =
      groups_->keys->digest() + comm::to_bytes(groups_->starts) + comm::to_bytes(groups_->order);
  return text(words, " in groups along axis ", group_axis_, " with ", comm::digest(members));
}

}  // namespace slope::detail
