/// The running state of statistics, for many cells of their result at once. Each such cell is a *slot*.
#pragma once

#include <memory>
#include <slope/detail/statistics.hpp>
#include <span>
#include <string_view>

#include "core/view.hpp"

namespace slope::detail {

struct ColumnSums;

/// Rows of cells for neighbouring slots. Each row has `width` neighbours for the first slot, then as many for
/// the next, and so on.
struct Patch {
  /// Of `slots * width`, so that what is kept for each column stays in the first cache.
  static constexpr Index most_columns = 512;

  Type type;
  const void* cells;
  Index slots, width;
  /// The rows lie `stride` cells apart.
  Index rows, stride;
  /// Of the first cell along the axis that is reduced, which runs down the rows or along the neighbours.
  Index position;
  /// What the rows add up to, where that has been found once for all accumulators.
  const ColumnSums* totals = nullptr;
};

/// Neighbouring cells that go to one slot.
struct Stretch {
  /// So many cells after any stretch can be read too.
  static constexpr Index slack = 64;

  std::uint16_t slot, first, count;
};

/// Whatever the order in which cells are added and accumulators merged, the result has the same bits.
class Accumulator {
 public:
  /// So that a slot's number fits 16 bits, and a block of them the cache.
  static constexpr Index most_slots = 1 << 14;

  virtual ~Accumulator() = default;

  /// All of `cells` go to one slot. Cell n lies at `position + n` along the axis that is reduced.
  virtual void add_along(Index slot, const void* cells, Index count, Index position) = 0;
  /// Cell n goes to slot `first + n`. All lie at `position`.
  virtual void add_across(Index first, const void* cells, Index count, Index position) = 0;
  /// Its cells go to the slots from `first`.
  virtual void add_patch(Index first, const Patch& patch);
  /// Cell n goes to `slots[n]`. Not for a statistic that needs positions.
  virtual void add_scattered(const std::uint16_t* slots, const void* cells, Index count) = 0;
  /// The same for stretches of `cells`.
  virtual void add_stretches(std::span<const Stretch> stretches, Type type, const void* cells);
  /// As `add_along`, for `count` cells of one value.
  virtual void add_repeated(Index slot, Scalar value, Index count, Index position);

  virtual std::string serialise() const = 0;
  virtual void merge(std::string_view serialised) = 0;

  /// Writes the result of every slot. Nothing may be added after it.
  virtual void finish(const Statistic& statistic, void* results) = 0;
};

using AccumulatorPtr = std::unique_ptr<Accumulator>;

/// Copies `count` cells that lie `stride` apart.
void gather_cells(const std::byte* from, Index stride, std::byte* to, Index count, Index cell_bytes);

const char* name_of(Reduction reduction);
Type result_type(Reduction reduction, Type cells);

/// The fewest accumulators that give some statistics of one array.
class Recipe {
 public:
  Recipe(Type cells, std::vector<Statistic> statistics);

  const std::vector<Statistic>& statistics() const { return statistics_; }
  Type result_type(std::size_t statistic) const;
  bool needs_positions() const;
  /// Whether it has an accumulator for `sum`, `variance`, `min` or `max`.
  bool has(Reduction kind) const;
  /// Whether the state grows with the cells, as that of a quantile does.
  bool keeps_cells() const;
  /// What the state and the results of so many slots take, once they have been given so many cells in all.
  double bytes(Index slots, Index cells) const;

  /// `cells` is how many they may expect in all.
  std::vector<AccumulatorPtr> make(Index slots, Index cells) const;
  /// Which of those gives a statistic.
  std::size_t maker_of(std::size_t statistic) const { return makers_[statistic]; }

 private:
  Type cells_;
  std::vector<Statistic> statistics_;
  /// Each accumulator, as the most demanding statistic that it gives.
  std::vector<Reduction> kinds_;
  std::vector<std::size_t> makers_;
};

// The accumulators themselves.

/// For `count`; `sum` and `mean`, which give counts too; and with floating cells `variance`, which gives all
/// four.
AccumulatorPtr make_sums(Reduction kind, Type cells, Index slots);
/// For `min`, `max`, `argmin` or `argmax`.
AccumulatorPtr make_extremes(Reduction kind, Type cells, Index slots);
/// For any quantiles of floating cells.
AccumulatorPtr make_quantiles(Type cells, Index slots, Index expected_cells);

}  // namespace slope::detail
