/// Finds the points of a tree that lie in a box.
#pragma once

#include <array>

#include "query/spatial/records.hpp"
#include "query/spatial/tree.hpp"

namespace slope::detail::query {

template <class F>
class BoxSearch {
 public:
  enum class Overlap { none, partial, whole };

  /// Nanoseconds, like ReadCosts.
  static constexpr double node_cost = 25, point_cost = 5, read_cost = 1000;

  BoxSearch(const TreeData<F>& tree, const Region& region) : tree_(tree), records_(tree.records) {
    for (const std::optional<KeyRange>& range : region.ranges) {
      if (!range) continue;
      empty_ |= range->empty();
      if (empty_) return;
      const Type type = region.tree->arrays()[bounded_]->node->type();
      low_[bounded_] = static_cast<F>(value_of(type, range->low));
      high_[bounded_++] = static_cast<F>(value_of(type, range->high));
    }
  }

  Overlap overlap(const std::byte* node) const {
    const NodeHead head = records_.head(node);
    bool meets = !empty_ && head.count > 0, whole = !head.has_nan || bounded_ == records_.axes;
    for (int n = 0; n < bounded_; ++n) {
      meets &= records_.low(node, n) <= high_[n];
      meets &= records_.high(node, n) >= low_[n];
      whole &= records_.low(node, n) >= low_[n];
      whole &= records_.high(node, n) <= high_[n];
    }
    return !meets ? Overlap::none : whole ? Overlap::whole : Overlap::partial;
  }

  /// Also appends the positions, when `positions` is not null, until there are more than `most` of them.
  void run(const Bucket& bucket, std::vector<Index>* positions, Index most) {
    positions_ = positions;
    most_ = most;
    visit(bucket, 1, 0, bucket.count);
  }

  Index found = 0;
  double cost = 0;

 private:
  void visit(const Bucket& bucket, Index node, Index first, Index count) {
    if (positions_ != nullptr && found > most_) return;
    cost += tree_.bytes.in_memory() ? node_cost : read_cost;
    const Overlap state = overlap(
        tree_.bytes.read(records_.node_bytes(), bucket.nodes + node * records_.node_bytes(), scratch_));
    if (state == Overlap::none) return;
    if (state == Overlap::whole && positions_ == nullptr) {
      found += count;
    } else if (node >= bucket.leaves) {
      const Index step = records_.point_bytes();
      test(tree_.bytes.read(count * step, bucket.points + first * step, scratch_), count);
    } else {
      visit(bucket, 2 * node, first, count / 2);
      visit(bucket, 2 * node + 1, first + count / 2, count - count / 2);
    }
  }

  void test(const std::byte* point, Index count) {
    cost += point_cost * static_cast<double>(count);
    for (; count > 0; --count, point += records_.point_bytes()) {
      bool inside = true;
      for (int n = 0; n < bounded_; ++n) {
        inside &= records_.field(point, n) >= low_[n];
        inside &= records_.field(point, n) <= high_[n];
      }
      found += inside;
      if (positions_ != nullptr && inside) positions_->push_back(records_.position(point));
    }
  }

  const TreeData<F>& tree_;
  const Records<F> records_;
  /// The coordinates, and the values when they have bounds.
  int bounded_ = 0;
  bool empty_ = false;
  std::array<F, max_axes + 1> low_ = {}, high_ = {};
  std::vector<Index>* positions_ = nullptr;
  Index most_ = 0;
  std::vector<std::byte> scratch_;
};

}  // namespace slope::detail::query
