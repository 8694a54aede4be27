/// The bins along one axis of a grid, with the very edges that `numpy.histogramdd` computes.
#pragma once

#include <slope/detail/queries.hpp>
#include <utility>

#include "core/view.hpp"

namespace slope::detail::query {

/// A cell of a slab of the grid, in row-major order, or -1 for none.
using Slot = std::int32_t;
inline constexpr Index most_slots = 1 << 30;

/// One thread's counts for a slab that stays in the first cache. Neighbours often share a slot, and would
/// wait for each other unless they took turns among copies of its count.
class SmallCounts {
 public:
  static constexpr Index most_slots = 1024;

  [[gnu::always_inline]] void add(const Slot* slots, Index count) {
    const Index whole = count / copies * copies;
#pragma GCC unroll 4
    for (Index n = 0; n < whole; n += copies)
#pragma GCC unroll 8
      for (Index copy = 0; copy < copies; ++copy) ++counts_[copy][Index{slots[n + copy]} + 1];
    for (Index n = whole; n < count; ++n) ++counts_[0][slots[n] + 1];
  }

  /// Starts that count again.
  Index take(Index slot) {
    Index count = 0;
    for (auto& copy : counts_) count += std::exchange(copy[slot + 1], 0);
    return count;
  }

 private:
  static constexpr Index copies = 8;

  /// The slot -1 comes first. A line more than a page keeps the copies out of each other's cache sets.
  std::uint32_t counts_[copies][most_slots + 16] = {};
};

class BinEdges {
 public:
  explicit BinEdges(const BinAxis& axis);

  /// Takes the `slots` that the axes before `axis` gave to those that this one gives, by its `cells`.
  void locate(Type type, const std::byte* cells, Index count, const Box& slab, int axis, Slot* slots) const;

  /// The same for the only axis of a small slab, with the slots counted at once.
  void count(Type type, const std::byte* cells, Index count, const Box& slab, SmallCounts& counts) const;

  double low() const { return low_; }
  double high() const { return high_; }
  double centre(Index bin) const { return edge(bin) + step_ / 2; }

 private:
  /// A bin has its lower edge, and the last has both. -1 for a value outside, or NaN.
  Index find(double value) const;
  template <class F, bool IsFirstAxis>
  static void locate_in_vectors(const BinEdges* edges, const void* values, Index count, Slot start,
                                Slot extent, Slot* slots);
  template <class F>
  static void count_in_vectors(const BinEdges* edges, const void* values, Index count, Slot start,
                               Slot extent, SmallCounts* counts);
  /// Calls `body(wide, values, at, size)` for the cells from `at` as floats or doubles.
  template <class Body>
  void as_floating(Type type, const std::byte* cells, Index count, const Body& body) const;
  double edge(Index n) const { return static_cast<double>(n) * step_ + low_; }

  double low_, high_;
  Index bins_;
  double step_, per_unit_;
  /// Whether `locate_in_vectors` finds the same bins in that type.
  bool suits_doubles_, suits_floats_;
};

}  // namespace slope::detail::query
