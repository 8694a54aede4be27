/// A short cut to exact sums of floats. A double has 29 bits more, so plain additions of a few floats of like
/// size round nothing, and only their totals need the care of `ExactSums`.
#pragma once

#include "ops/statistics/accumulator.hpp"

namespace slope::detail {

/// What the cells of each slot of a patch add up to, without those that are NaN.
struct ColumnSums {
  alignas(64) double sums[Patch::most_columns];
  /// The sum of the squares is that of both.
  alignas(64) double squares[Patch::most_columns], square_rests[Patch::most_columns];
  alignas(64) std::int32_t known[Patch::most_columns];
};

/// For a patch of floats, which must have a width of 1 `with_squares`. False when a sum may have been
/// rounded.
bool sum_columns(const Patch& patch, bool with_squares, ColumnSums& totals);

}  // namespace slope::detail
