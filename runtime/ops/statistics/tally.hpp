/// Leads the cells of a tile to the accumulators of their slots.
#pragma once

#include <mutex>

#include "ops/statistics/column_sums.hpp"
#include "ops/statistics/selection.hpp"

namespace slope::detail {

/// Statistics of one array over one selection.
struct Family {
  NodePtr cells;
  /// The group of each cell, or null when they are not grouped.
  NodePtr numbers;
  Selection selection;
  Recipe recipe;
};

/// The state of a family for a box of its slots. In row-major order these are cut into *blocks*, each with
/// its own accumulators and lock, so that many threads can add at once, and ranks can share the merging.
class Tally {
 public:
  Tally(const Family& family, const Box& slots);

  /// `numbers` is null unless the cells are grouped. Those of groups outside the box are passed over; all
  /// other cells must belong to it.
  void add(const View& cells, const View* numbers);
  /// The same for cells of one value, which are not grouped.
  void add_constant(const Box& cells, Scalar value);

  Index blocks() const { return std::ssize(blocks_); }
  /// Of a block, or for `blocks()` the number of slots.
  Index first_slot(Index block) const { return std::min(block << block_bits_, slots_.cells()); }

  /// Hands over a block's state, and frees it. Empty when it has had no cell.
  std::string release(Index block);
  void merge(Index block, std::string_view released);
  /// Writes the block's part of `results`, which has dense cells for the whole box for each statistic, and
  /// frees it.
  void finish(Index block, const std::vector<std::byte*>& results);

 private:
  struct Block {
    std::mutex mutex;
    std::vector<AccumulatorPtr> accumulators;
    ColumnAdder adder;
  };
  class Loops;
  class Scatter;

  /// Makes them when they are first needed.
  std::vector<AccumulatorPtr>& accumulators(Index block);
  /// Calls `body` for each accumulator of a block, under its lock.
  template <class Body>
  void with_block(Index block, const Body& body);

  void cut_at_blocks(const View& cells, const View* numbers, int axis);
  /// False, with nothing done, when the cells form no patches.
  bool add_patches(const Loops& loops);
  void add_patch(Index first, const Patch& patch);
  void add_vectors(const Loops& loops, std::size_t along);
  void add_along(Index slot, const std::byte* cells, Index count, Index position);
  void add_across(Index first, const std::byte* cells, Index count, Index position);

  const Family& family_;
  Box slots_;
  Coords strides_;
  Index cell_bytes_;
  /// On average.
  Index cells_per_slot_;
  int block_bits_;
  std::vector<Block> blocks_;
};

}  // namespace slope::detail
