#include "plan/line_order.hpp"

#include <algorithm>

namespace slope::detail {

LineOrder LineOrder::with(const LineOrder& other) const {
  LineOrder both{whole | other.whole};
  for (const LineOrder* one : {this, &other}) {
    if (one->axis == 0 || both.is_whole(one->axis)) continue;
    if (both.axis == 0 || (both.axis == one->axis && both.backward == one->backward)) {
      both = {both.whole, one->axis, one->backward, both.carried_bytes + one->carried_bytes};
    } else {
      // Whole lines along the faster axis are the cheaper.
      const LineOrder slower = one->axis < both.axis ? *one : both;
      both = {both.whole | bit(std::max(one->axis, both.axis))};
      if (!both.is_whole(slower.axis))
        both = {both.whole, slower.axis, slower.backward, slower.carried_bytes};
    }
  }
  return both;
}

LineOrder LineOrder::without(int dropped) const {
  const unsigned faster = bit(dropped) - 1, kept = (whole & faster) | (whole >> 1 & ~faster);
  if (axis == 0 || axis == dropped) return {kept};
  return {kept, axis < dropped ? axis + 1 : axis, backward, carried_bytes};
}

Coords LineOrder::grown(const Coords& unit, const Coords& shape) const {
  Coords piece = unit.trailing(shape.axes(), 1);
  for (int n = -shape.axes(); n < 0; ++n)
    if (is_whole(n)) piece[n] = round_up(std::max<Index>(shape[n], 1), piece[n]);
  return piece;
}

Turns::Turns(const Coords& chunk_counts, const LineOrder& order, Index columns_in_group)
    : length_(chunk_counts[order.axis]),
      columns_(chunk_counts.without(order.axis).product()),
      inner_(chunk_counts.trailing(-1 - order.axis, 1).product()),
      group_(std::clamp<Index>(columns_in_group, 1, columns_)),
      backward_(order.backward) {}

Index Turns::width_of_group(Index turn) const {
  return std::min(group_, columns_ - turn / (group_ * length_) * group_);
}

Index Turns::chunk_at(Index turn) const {
  if (!has_columns()) return turn;
  const Index width = width_of_group(turn), within = turn % (group_ * length_);
  const Index column = turn / (group_ * length_) * group_ + within % width, step = within / width;
  return (column / inner_ * length_ + (backward_ ? length_ - 1 - step : step)) * inner_ + column % inner_;
}

std::optional<Index> Turns::before(Index turn) const {
  if (!has_columns() || turn % (group_ * length_) < width_of_group(turn)) return std::nullopt;
  return turn - width_of_group(turn);
}

}  // namespace slope::detail
