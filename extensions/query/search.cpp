#include "query/search.hpp"

#include "comm/collective.hpp"
#include "query/spatial/tree.hpp"

namespace slope::detail::query {

Search::Search(const Condition& condition, std::vector<Handle> arrays, ChunkPass::Options options)
    : shape_(condition.shape) {
  if (comm::ranks() > 1) comm::agree("searches", options.title + " " + outline_of(condition));
  for (const Handle& array : arrays) check_same_shape(shape_, array, options.title.c_str());
  // The lists of all regions together stay within a part of the budget.
  Index room = allowance(Use::work) / 8 / Index{sizeof(Index)};
  root_ = make_term(condition, arrays, [&](const Region& region) {
    auto listed = region.tree->list(region, room);
    if (listed) room -= std::ssize(*listed);
    return listed;
  });
  // A pass takes its shape from an array.
  if (arrays.empty()) arrays.push_back(filled(shape_.to_shape(), Scalar::of(false)));
  options.index_layout |= needs_index_layout(root_);
  options.bytes_per_cell += sizeof(Offset) + 1 + condition.depth / 8;
  if (options.index_layout) layout_.emplace(shape_);
  pass_.emplace(shape_, arrays, std::move(options));
  for (int n = 0; n < pass_->workers(); ++n) workers_.push_back({Filter(root_), {}});
}

Place Search::place(const ChunkReader& chunk) const {
  return layout_ ? Place{layout_->number_of(chunk.box()), flatten(chunk.box().start, shape_)} : Place{};
}

std::span<const Offset> Search::list(Index count, int worker) {
  selection(worker).list(count, workers_[worker].offsets);
  return workers_[worker].offsets;
}

}  // namespace slope::detail::query
