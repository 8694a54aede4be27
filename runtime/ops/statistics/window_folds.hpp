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
