/// Turns the points of one bucket into a balanced k-d tree, within a core's cache.
#pragma once

#include <cmath>
#include <slope/detail/coords.hpp>
#include <span>

#include "query/keys.hpp"
#include "query/spatial/records.hpp"

namespace slope::detail::query {

inline Index leaves_for(Index points) {
  return static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(ceil_div(points, leaf_points))));
}

/// The axis along which some points spread most. `point(n)` gives each of `count`.
template <class F, class PointAt>
int widest_axis(const Records<F>& records, Index count, PointAt&& point) {
  int best = 0;
  F best_extent = -1;
  for (int axis = 0; axis < records.axes && records.axes > 1; ++axis) {
    F least = std::numeric_limits<F>::infinity(), greatest = -least;
    for (Index n = 0; n < count; ++n) {
      const F value = records.field(point(n), axis);
      least = std::min(least, value);
      greatest = std::max(greatest, value);
    }
    if (greatest - least > best_extent) {
      best_extent = greatest - least;
      best = axis;
    }
  }
  return best;
}

/// Moves the `rank` least of distinct `items` to the front. Unlike std::nth_element it does not branch on
/// a comparison, which on coordinates in random order is mispredicted half of the time.
inline void select_least(std::span<std::uint64_t> items, Index rank) {
  std::uint64_t *first = items.data(), *last = first + items.size(), *const cut = first + rank;
  for (int rounds = 0; first != cut && last != cut; ++rounds) {
    const Index size = last - first;
    if (size < 4 || rounds > 64) return std::nth_element(first, cut, last);
    const std::uint64_t a = first[size / 4], b = first[size / 2], c = last[-1];
    const std::uint64_t pivot = std::max(std::min(a, b), std::min(std::max(a, b), c));
    std::uint64_t* border = first;
    for (std::uint64_t* next = first; next != last; ++next) {
      const std::uint64_t item = *next;
      *next = *border;
      *border = item;
      border += item < pivot;
    }
    (border <= cut ? first : last) = border;
  }
}

template <class F>
class BucketBuilder {
 public:
  explicit BucketBuilder(const Records<F>& records) : records_(records) {}

  /// What building needs for each point.
  static Index bytes_per_point(const Records<F>& records) {
    return 2 * records.point_bytes() + 8 + records.node_bytes() / 6;
  }

  /// Puts the bucket's points in order and writes its nodes. Returns the root, valid until the next call.
  const std::byte* build(const Bucket& bucket, const HeldBytes& bytes) {
    const Index point_bytes = bucket.count * records_.point_bytes();
    points_ = bytes.read(point_bytes, bucket.points, loaded_);
    leaves_ = bucket.leaves;
    sorted_.resize(point_bytes);
    nodes_.resize(2 * leaves_ * records_.node_bytes());
    order_.resize(bucket.count);
    for (Index n = 0; n < bucket.count; ++n) order_[n] = n;
    split(1, 0, bucket.count);
    records_.summarise_upwards(nodes_.data(), leaves_);
    bytes.write(sorted_.data(), point_bytes, bucket.points);
    bytes.write(nodes_.data(), std::ssize(nodes_), bucket.nodes);
    return nodes_.data() + records_.node_bytes();
  }

 private:
  const std::byte* point(std::uint64_t item) const {
    return points_ + static_cast<std::uint32_t>(item) * records_.point_bytes();
  }

  void split(Index node, Index first, Index count) {
    const std::span items(order_.data() + first, count);
    if (node >= leaves_) {
      std::byte* leaf = sorted_.data() + first * records_.point_bytes();
      for (Index n = 0; n < count; ++n)
        records_.copy_point(point(items[n]), leaf + n * records_.point_bytes());
      return records_.summarise(leaf, count, &nodes_[node * records_.node_bytes()]);
    }
    const Index samples = std::clamp<Index>(count / 4, 12, 64), step = count / samples;
    const int axis = widest_axis(records_, samples, [&](Index n) { return point(items[n * step]); });
    // Nodes get their ranges from their points, so an order that is a little off costs only time.
    const F some = records_.field(point(items[count / 2]), axis);
    const F centre = sizeof(F) > sizeof(float) && std::isfinite(some) ? some : 0;
    for (std::uint64_t& item : items) {
      const auto key =
          static_cast<std::uint32_t>(key_of(static_cast<float>(records_.field(point(item), axis) - centre)));
      item = std::uint64_t{key ^ 0x80000000} << 32 | static_cast<std::uint32_t>(item);
    }
    select_least(items, count / 2);
    split(2 * node, first, count / 2);
    split(2 * node + 1, first + count / 2, count - count / 2);
  }

  const Records<F> records_;
  const std::byte* points_ = nullptr;
  Index leaves_ = 1;
  /// A key in the upper half, and the number of a point in the lower.
  std::vector<std::uint64_t> order_;
  std::vector<std::byte> loaded_, sorted_, nodes_;
};

}  // namespace slope::detail::query
