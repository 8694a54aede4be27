/// The arithmetic of moving windows, for many lines at once, each in a lane of its own.
///
/// A line is cut into blocks of the window's width, at fixed indices. Each window is then the end of one
/// block and the start of the next, and both are running folds (van Herk's method). So a cell costs three
/// steps whatever the width, nothing is ever subtracted, and the bits do not depend on how the array is cut.
#pragma once

#include <slope/detail/statistics.hpp>

#include "core/view.hpp"

namespace slope::detail {

struct Window {
  Index width;
  /// How many of its cells lie before the one that gets the result.
  Index before;
  Index min_count;
  Reduction kind;
};

/// The type that cells must have for `slide`: float, double, or a 64-bit integer.
Type sliding_type(Reduction kind, Type cells);

/// The steps of a fold. Its state is a few rows of 8-byte words, with one word in each row for each lane.
class Folding {
 public:
  Folding(const Window& window, Type cells);

  Index state_rows() const;
  /// Makes the state of no cells.
  void clear(std::byte* state, Index lanes) const;
  /// Makes `to` the state `from` with one more cell in each lane. They may be the same.
  void add(const std::byte* from, std::byte* to, const std::byte* cells, Index lanes) const {
    fold_.add(from, to, cells, lanes);
  }
  /// Writes the results of the windows that two states make together. Throws when one has overflowed.
  void finish(const std::byte* left, const std::byte* right, std::byte* results, Index lanes) const;

  struct Fold {
    void (*add)(const void* from, void* to, const void* cells, Index lanes);
    /// False after an overflow.
    bool (*finish)(const void* left, const void* right, void* results, Index lanes, const Window* window);
    /// The bits of the first row of a state that has no cell. Its other rows are 0.
    Index empty = 0;
  };

 private:
  Window window_;
  Type cells_;
  Fold fold_;
};

/// Neighbouring lanes are neighbours in memory, and the strides, in cells, lead along the lines.
struct Lanes {
  Index lanes;
  /// `count + width - 1` cells of each line give `count` results, the first of which has the index `first`.
  Index first, count;
  const std::byte* cells;
  Index cell_stride;
  std::byte* results;
  Index result_stride;
};

/// What `slide` needs for each lane.
Index scratch_bytes_per_lane(const Window& window, Index count);

void slide(const Window& window, Type cells, const Lanes& lanes, std::byte* scratch);

}  // namespace slope::detail
