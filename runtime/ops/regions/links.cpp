#include "ops/regions/links.hpp"

#include <algorithm>

namespace slope::detail {
namespace {

/// Axes of one or two cells have no neighbours that wrapping would add.
bool wraps(const Connectivity& connectivity, int axis) {
  return (connectivity.wraps >> axis & 1) != 0 && connectivity.shape[axis] > 2;
}

/// Moves `link.to` by -1, 0 and 1 along each leading axis from `axis` on. A link's first move is backwards,
/// since the block at its other end would have the same contacts forwards.
void move_link(const Connectivity& connectivity, const Link& link, int axis, bool has_moved,
               const std::function<void(const Link&)>& body) {
  if (axis == link.from.axes() - 1) return has_moved ? body(link) : void();
  move_link(connectivity, link, axis + 1, has_moved, body);
  if (has_moved && !connectivity.corners) return;
  const Index extent = connectivity.shape[axis];
  const auto move = [&](Index first, Index stop, Index step) {
    first = std::max(first, link.from.start[axis]);
    stop = std::min(stop, link.from.stop(axis));
    if (first >= stop) return;
    const Link moved{link.from.with_range(axis, first, stop),
                     link.to.with_range(axis, first + step, stop + step), link.last_bit};
    move_link(connectivity, moved, axis + 1, true, body);
  };
  move(1, extent, -1);
  if (wraps(connectivity, axis)) move(0, 1, extent - 1);
  if (!has_moved) return;
  move(0, extent - 1, 1);
  if (wraps(connectivity, axis)) move(extent - 1, extent, 1 - extent);
}

}  // namespace

Link Link::leading_to(const Box& part) const {
  Box source = part;
  for (int axis = 0; axis < part.axes(); ++axis) source.start[axis] += from.start[axis] - to.start[axis];
  return {source, part, last_bit};
}

void for_each_link(const Connectivity& connectivity, const Box& block,
                   const std::function<void(const Link&)>& body) {
  move_link(connectivity, {block, block}, connectivity.first_axis, false, body);
  const int last = block.axes() - 1;
  const Index first = block.start[last];
  if (first == 0 && !wraps(connectivity, last)) return;
  const Index cell_before = (first > 0 ? first * word_cells : connectivity.shape[last]) - 1;
  const Index word_before = cell_before / word_cells;
  const Link ends{block.with_range(last, first, first + 1),
                  block.with_range(last, word_before, word_before + 1),
                  static_cast<int>(cell_before % word_cells)};
  move_link(connectivity, ends, connectivity.first_axis, true, body);
}

}  // namespace slope::detail
