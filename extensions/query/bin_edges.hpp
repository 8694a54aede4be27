/// The bins along one axis of a grid, with the very edges that `numpy.histogramdd` computes.
#pragma once

#include <algorithm>
#include <cmath>
#include <slope/detail/queries.hpp>

#include "core/text.hpp"

namespace slope::detail::query {

class BinEdges {
 public:
  explicit BinEdges(const BinAxis& axis) : low_(axis.low), high_(axis.high), bins_(axis.bins) {
    if (bins_ < 1) fail("bin: an axis has ", bins_, " bins, but must have at least 1");
    if (!(low_ <= high_) || !std::isfinite(high_ - low_))
      fail("bin: an axis goes from ", low_, " to ", high_,
           ", but must be finite and ascending, with a finite width");
    if (low_ == high_) {
      low_ -= 0.5;
      high_ += 0.5;
    }
    step_ = (high_ - low_) / static_cast<double>(bins_);
    per_unit_ = 1 / step_;
    if (!std::isnormal(step_) || low_ + step_ == low_ || high_ - step_ == high_)
      fail("bin: ", bins_, " bins from ", low_, " to ", high_, " are too narrow for their edges to differ");
  }

  /// A bin has its lower edge, and the last has both. -1 for a value outside, or NaN.
  Index find(double value) const {
    if (!(value >= low_ && value <= high_)) return -1;
    // The guess can be off where it rounds otherwise than the edge did.
    Index bin = std::min(static_cast<Index>((value - low_) * per_unit_), bins_ - 1);
    while (value < edge(bin)) --bin;
    while (value >= edge(bin + 1) && bin + 1 < bins_) ++bin;
    return bin;
  }

  double centre(Index bin) const { return edge(bin) + step_ / 2; }

 private:
  double edge(Index n) const { return static_cast<double>(n) * step_ + low_; }

  double low_, high_;
  Index bins_;
  double step_, per_unit_;
};

}  // namespace slope::detail::query
