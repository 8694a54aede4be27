#include "ops/regions/blocks.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "core/memory.hpp"
#include "core/settings.hpp"

namespace slope::detail {
namespace {

/// A larger block has fewer contacts with others, but leaves the core's cache.
constexpr Index most_block_words = 48 << 10;
/// The most that a thread holds for each word of its block, which it takes when every other cell is set.
constexpr Index bytes_per_word = 512;

/// Adds the shares of so many ranks. An axis with fewer indices than ranks gives some ranks to each index.
void divide(const Box& box, int axis, Index ranks, std::vector<Box>& shares) {
  const Index extent = box.shape[axis];
  if (extent >= ranks || axis == box.axes() - 1) {
    for (Index n = 0; n < ranks; ++n)
      shares.push_back(box.with_range(axis, extent * n / ranks, extent * (n + 1) / ranks));
    return;
  }
  for (Index n = 0; n < extent; ++n)
    divide(box.with_range(axis, n, n + 1), axis + 1, ranks * (n + 1) / extent - ranks * n / extent, shares);
}

}  // namespace

WordBlocks::WordBlocks(const Coords& words) : words_(words) {
  // Ranks may differ in their threads, and must all come to the same blocks.
  const Index threads = comm::max(settings().threads);
  const Index fitting = comm::min(allowance(Use::work)) / threads / bytes_per_word;
  const Index even = words.product() / (4 * threads * comm::ranks());
  block_ = contiguous_piece(words, std::clamp<Index>(std::min(fitting, even), 1, most_block_words));
  divide(Box::whole(words), 0, comm::ranks(), shares_);
  for (const Box& share : shares_)
    firsts_.push_back(firsts_.back() + (share.empty() ? 0 : Grid(share, block_).size()));
}

int WordBlocks::owner_of(Index block) const {
  return static_cast<int>(std::ranges::upper_bound(firsts_, block) - firsts_.begin() - 1);
}

Box WordBlocks::operator[](Index block) const {
  const int owner = owner_of(block);
  return Grid(shares_[owner], block_)[block - firsts_[owner]];
}

void WordBlocks::for_each_part(const Box& box, const std::function<void(Index, const Box&)>& body) const {
  for (std::size_t rank = 0; rank < shares_.size(); ++rank) {
    const Box& share = shares_[rank];
    const Box own = intersect(box, share);
    if (own.empty()) continue;
    const Grid all(share, block_), parts(own, block_);
    for (Index n = 0; n < parts.size(); ++n) {
      const Box part = parts[n];
      Coords place = part.start;
      for (int axis = 0; axis < place.axes(); ++axis)
        place[axis] = place[axis] / block_[axis] - share.start[axis] / block_[axis];
      body(firsts_[rank] + flatten(place, all.counts()), part);
    }
  }
}

}  // namespace slope::detail
