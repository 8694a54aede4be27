/// A short cut to exact sums of floats. A double has 29 bits more, so plain additions of a few floats of like
/// size round nothing, and only their totals need the care of `ExactSums`. The extremes come in the same
/// loop.
#pragma once

#include "ops/statistics/accumulator.hpp"

namespace slope::detail {

/// What the cells of each slot of a patch add up to, without those that are NaN.
struct ColumnSums {
  alignas(64) double sums[Patch::most_columns];
  /// The sum of the squares is that of both.
  alignas(64) double squares[Patch::most_columns], square_rests[Patch::most_columns];
  alignas(64) std::int32_t known[Patch::most_columns];
  /// Of no meaning where no cell is known.
  alignas(64) float least[Patch::most_columns], greatest[Patch::most_columns];
  bool has_extremes;
};

/// Sums one patch of floats after another, and expects each to be of the size of the last.
class ColumnAdder {
 public:
  /// Squares and extremes need a width of 1. False when a sum may have been rounded.
  bool add(const Patch& patch, bool with_squares, bool with_extremes, ColumnSums& totals);

 private:
  /// A biased exponent that no cell is expected to exceed.
  int ceiling_ = 0;
};

}  // namespace slope::detail
