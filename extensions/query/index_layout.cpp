#include "query/index_layout.hpp"

#include <algorithm>
#include <bit>

#include "comm/collective.hpp"

namespace slope::detail::query {

IndexLayout::IndexLayout(const Coords& shape) : shape_(shape), chunk_(Coords::all(shape.axes(), 1)) {
  if (shape.product() == 0) return;
  // Stored indexes rest on this rule. A small array still gets enough chunks for its threads and ranks.
  const auto wanted = static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(shape.product() / 32)));
  chunk_ = contiguous_piece(shape, std::clamp<Index>(wanted, 1 << 12, 1 << 18));
  chunks_ = Grid(Box::whole(shape), chunk_);
}

Index IndexLayout::number_of(const Box& box) const {
  Coords place = box.start;
  for (int axis = 0; axis < place.axes(); ++axis) place[axis] /= chunk_[axis];
  return flatten(place, chunks_.counts());
}

Plan IndexLayout::plan() const {
  Plan plan;
  plan.distribution = bisected_distribution(shape_, comm::ranks(), {chunk_, {}, {}});
  plan.share = plan.distribution->share(comm::rank());
  plan.chunk = plan.tile = chunk_;
  if (!plan.share.empty()) plan.chunks = Grid(plan.share, chunk_);
  return plan;
}

}  // namespace slope::detail::query
