/// The order in which a sweep may run in parallel and still give the sequential result.
#pragma once

#include "core/box.hpp"

namespace slope::detail {

/// Cell (i, j, ...) belongs to strip (j + skew * i) / width, counted from the corner where the sweep starts.
/// With a skew as wide as the halo along axis 1, every cell that is read after its update lies in the same
/// strip or an earlier one, and every cell that is read before it in the same strip or a later one. So a
/// strip may follow the one before it row by row, and a rank may start a strip when the rank before it has
/// finished that strip. The axes after the first two are never cut.
class Wavefront {
 public:
  /// One strip: a plain sequential pass.
  Wavefront(const Coords& shape, bool backward) : shape_(shape), backward_(backward) {}
  /// Strips for that many threads on all ranks together.
  Wavefront(const Coords& shape, bool backward, Index skew, Index workers);

  bool is_sequential() const { return width_ == 0; }

  /// Ranges are half open. Rows are indices along axis 0, counted from where the sweep starts.
  struct Range {
    Index first, stop;
  };
  /// `box` has whole rows, unless the wavefront is sequential.
  Range strips_of(const Box& box) const;
  Range rows_of(const Box& box, Index strip) const;
  /// The cells of one row of `box` that lie in a strip.
  Box segment(const Box& box, Index strip, Index row) const;

 private:
  Range rows_of(const Box& box) const;

  Coords shape_;
  bool backward_;
  Index skew_ = 0, width_ = 0;
};

}  // namespace slope::detail
