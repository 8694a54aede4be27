#include "exec/follow_lines.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "exec/store.hpp"

namespace slope::detail {
namespace {

/// Reading and writing shorter runs of cells costs more than a store in between.
constexpr Index shortest_run = 1024;
constexpr Index largest_tile_bytes = 64 << 20;

/// What some nodes of one shape want together.
struct Wishes {
  void add(const Node& node) {
    order = order.with(node.profile().lines);
    cell_bytes = std::max(cell_bytes, size_of(node.type()));
    depth = std::max(depth, node.profile().depth);
  }

  /// Whether the least tile fits the budget, and leaves work for each thread. Collective.
  bool fit(const Coords& shape, const Coords& granule) const {
    if (order.whole == 0 || shape.product() == 0) return true;
    Coords tile = order.grown(granule, shape);
    const Index tiles = Grid(Box::whole(shape), tile).size();
    Index run = shortest_run;
    for (int axis = -1; axis >= -shape.axes() && run > 1; run /= tile[axis--])
      tile[axis] = std::max(tile[axis], std::min(shape[axis], run));
    const Index threads = settings().threads;
    const Index room = std::min(allowance(Use::work) / threads / (depth + 5), largest_tile_bytes);
    return comm::min(tile.product() <= room / cell_bytes && tiles >= threads * comm::ranks() ? 1 : 0) == 1;
  }

  LineOrder order;
  Index cell_bytes = 1;
  int depth = 0;
};

bool wants_order(const NodePtr* node) { return !(*node)->profile().lines.empty(); }

}  // namespace

bool cuts_lines(const Distribution& shares, const LineOrder& order, const Coords& shape) {
  if (order.empty()) return false;
  const Box own = shares.share(comm::rank());
  bool cuts = false;
  for (int axis = -shape.axes(); axis < 0 && !own.empty(); ++axis)
    cuts |= order.involves(axis) && own.shape[axis] < shape[axis];
  return comm::max(cuts ? 1 : 0) == 1;
}

bool can_follow_lines(const std::vector<NodePtr>& roots, const Coords& granule,
                      const DistributionPtr& shares) {
  const Coords& shape = roots[0]->shape();
  Wishes wishes;
  for (const NodePtr& root : roots) wishes.add(*root);
  if (shares && cuts_lines(*shares, wishes.order, shape)) return false;
  // What one root wants is what lowering has left it, and a store could not be filled in any other way.
  const auto has_it_all = [&](const NodePtr& root) {
    return root->profile().lines.whole == wishes.order.whole;
  };
  return (granule.empty() && std::ranges::any_of(roots, has_it_all)) || wishes.fit(shape, granule);
}

void hold_lines(std::span<NodePtr* const> nodes) {
  for (const NodePtr* first : nodes) {
    if (!wants_order(first)) continue;
    // Those that want the same share a pass, as the results of one call do.
    const LineOrder order = (*first)->profile().lines;
    std::vector<NodePtr> alike;
    std::vector<Handle> arrays;
    for (const NodePtr* node : nodes) {
      const LineOrder& own = (*node)->profile().lines;
      if (own.whole != order.whole || own.axis != order.axis || own.backward != order.backward ||
          (*node)->shape() != (*first)->shape() || std::ranges::count(alike, *node) > 0)
        continue;
      arrays.push_back(make_array(alike.emplace_back(*node)));
    }
    const auto stores = materialise_together(arrays);
    for (NodePtr* node : nodes)
      if (const auto held = std::ranges::find(alike, *node); held != alike.end())
        *node = stores[held - alike.begin()];
  }
}

void hold_lines_for(const Node& reader, std::span<NodePtr* const> inputs) {
  if (std::ranges::none_of(inputs, wants_order)) return;
  const Coords& shape = reader.inputs()[0]->shape();
  const std::optional<LineOrder> own = reader.line_order();
  Wishes wishes{own.value_or(LineOrder()), size_of(reader.type())};
  std::vector<NodePtr*> kept, held;
  for (std::size_t n = 0; n < inputs.size(); ++n) {
    // Nothing can stand in for a node of several results, and its parts keep its order.
    if (reader.reading(n) == Reading::in_part || reader.reading(n) == Reading::whole) continue;
    const bool keeps = own && reader.reading(n) == Reading::once && (*inputs[n])->shape() == shape;
    (keeps ? kept : held).push_back(inputs[n]);
    if (keeps) wishes.add(**inputs[n]);
  }
  if (std::ranges::any_of(kept, wants_order) && !wishes.fit(shape, {}))
    held.insert(held.end(), kept.begin(), kept.end());
  hold_lines(held);
}

}  // namespace slope::detail
