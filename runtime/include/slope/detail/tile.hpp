/// What the runtime hands to a kernel: a box of cells with everything around it in place.
#pragma once

#include <slope/detail/coords.hpp>
#include <slope/edge.hpp>

namespace slope::detail {

/// Cells before and after, per axis.
struct Halo {
  Coords before, after;

  static Halo none(int axes) { return {Coords::all(axes, 0), Coords::all(axes, 0)}; }
  Index width(int axis) const { return before[axis] + after[axis]; }
  bool is_none() const { return before == after && after == Coords::all(after.axes(), 0); }
  Halo trailing(int axes) const { return {before.trailing(axes, 0), after.trailing(axes, 0)}; }
};

/// The cell of an axis of `extent` cells that `index` stands for, under any rule but a constant.
[[gnu::always_inline]] inline Index resolve_edge(Edge::Rule rule, Index index, Index extent) {
  if (index >= 0 && index < extent) return index;
  if (rule == Edge::Rule::clamp || extent == 1) return index < 0 ? 0 : extent - 1;
  const Index period = rule == Edge::Rule::wrap      ? extent
                       : rule == Edge::Rule::reflect ? 2 * extent
                                                     : 2 * extent - 2;
  const Index phase = index % period + (index % period < 0 ? period : 0);
  return phase < extent ? phase : period - phase - (rule == Edge::Rule::reflect ? 1 : 0);
}

/// Checks the reads of one input on the checked path.
class Guard {
 public:
  /// The offsets that are at hand from the first cell of the row.
  Coords lowest, highest;

  /// Any other cell, `column` cells along the row. The pointer is good until the next call.
  virtual const void* fetch(Index column, const Index* offsets, int count) = 0;

 protected:
  ~Guard() = default;
};

/// One array of a tile. All Coords here have `max_axes` axes, with strides of 0 along the missing ones.
struct Plane {
  /// The cell at the tile's start; for a Lookup, the array's first cell.
  void* data = nullptr;
  /// In cells. That of the last axis is 1, or the size of a result's array or block.
  Coords stride;
  /// The axes that the array itself has.
  int axes = 0;
  /// For a Lookup, its shape, and its edge rules with constants in its own type. For a result, the strides
  /// between the cells of one block.
  Coords extent;
  const Edge* edges = nullptr;
  /// Set on the checked path.
  Guard* guard = nullptr;
  /// Whether a result lies in an array that is too large for the caches.
  bool distant = false;
  /// When set, the distance from `data` of each row, or plane, along the kernel's `lead_axis`, in place of a
  /// stride. It may be read before its start, as far as the halo reaches.
  const Index* lead = nullptr;

  template <class T>
  T* as() const {
    return static_cast<T*>(data);
  }

  /// A user's axis, counted from the end.
  int from_end(int axis) const { return axis < 0 ? axis : axis - axes; }
};

/// Moves cells between main memory and the cache while a tile is computed.
struct Conveyor {
  /// Takes the next bytes of a result, which belong at `to` and may have been computed there.
  void (*pass)(Conveyor& self, void* to, const void* from, Index bytes);
};

/// The most cells in one turn of a kernel's innermost loop, and how far past the end of a shorter row of an
/// input it may thus read.
inline constexpr Index most_lanes = 64, most_overread_bytes = 1 << 10;

/// The most bytes in a row of an input that has no halo at its ends.
inline constexpr Index longest_padded_row = 8 << 10;

struct Tile {
  /// The tile is the cells `start + n * step` for n below `shape`, of an array of shape `extent`.
  Coords start, shape, step, extent;
  /// The axes that the array really has.
  int axes = 0;
  /// One per array argument, and one per result.
  const Plane* inputs = nullptr;
  const Plane* outputs = nullptr;
  /// The other arguments, then the lambda or function object.
  const void* const* uniforms = nullptr;
  /// The function or lambda, for code that calls it.
  const void* udf = nullptr;
  /// Counts the cells that a mirror value spared, or that a sweep changed.
  Index* tally = nullptr;
  /// Set by a kernel that has met a cell which it cannot compute.
  bool* escaped = nullptr;
  /// Null when the cells are in the cache already.
  Conveyor* conveyor = nullptr;
  /// Set when the tile has whole rows with no halo at their ends: the edge rule there of each input, and then
  /// of each step's result.
  const Edge* row_ends = nullptr;

  /// The cells from the first to the last along an axis, with those that the step skips.
  Index span(int axis) const { return (shape[axis] - 1) * step[axis] + 1; }
};

/// Computes a tile.
using Rows = void (*)(const Tile& tile);

class Loop;

/// One thread's part in a pass.
class Worker {
 public:
  explicit Worker(Loop& loop) noexcept;
  Worker(const Worker&) = delete;
  ~Worker();

  /// The threads that a pass should run on.
  static int threads(const Loop& loop);

  /// Takes the next of this rank's chunks that no other thread has. False when there is none.
  bool next_chunk() noexcept;
  /// Passes the last tile on, and brings the inputs of the next into the cache. Null at the chunk's end.
  const Tile* next_tile() noexcept;
  /// Ends the pass with the exception that is being handled.
  void fail() noexcept;

 private:
  struct State;
  State* state_ = nullptr;
};

/// Runs a pass on this rank.
using ChunkLoop = void (*)(Loop& loop);

}  // namespace slope::detail
