#include "ops/sweep/wavefront.hpp"

#include <algorithm>

namespace slope::detail {

Wavefront::Wavefront(const Coords& shape, bool backward, Index skew, Index workers)
    : Wavefront(shape, backward) {
  if (workers == 1 || shape.axes() < 2) return;
  // Narrow strips fill the pipeline sooner, and wide ones give the prefetcher more to work with.
  const Index inner = shape.without(0).without(0).product();
  skew_ = skew;
  width_ = std::max(
      std::clamp<Index>(ceil_div(shape[1], 4 * workers), ceil_div(16, inner), ceil_div(2048, inner)), skew);
}

Wavefront::Range Wavefront::rows_of(const Box& box) const {
  if (shape_.axes() < 2) return {0, 1};
  return backward_ ? Range{shape_[0] - box.stop(0), shape_[0] - box.start[0]}
                   : Range{box.start[0], box.stop(0)};
}

Wavefront::Range Wavefront::strips_of(const Box& box) const {
  if (is_sequential()) return {0, 1};
  const Range rows = rows_of(box);
  return {skew_ * rows.first / width_, ceil_div(shape_[1] + skew_ * (rows.stop - 1), width_)};
}

Wavefront::Range Wavefront::rows_of(const Box& box, Index strip) const {
  const Range rows = rows_of(box);
  if (skew_ == 0) return rows;
  return {std::max(rows.first, ceil_div(std::max<Index>(strip * width_ - shape_[1] + 1, 0), skew_)),
          std::min(rows.stop, ceil_div((strip + 1) * width_, skew_))};
}

Box Wavefront::segment(const Box& box, Index strip, Index row) const {
  if (shape_.axes() < 2) return box;
  const Index i = backward_ ? shape_[0] - 1 - row : row;
  const Box whole_row = box.with_range(0, i, i + 1);
  if (is_sequential()) return whole_row;
  const Index first = std::max<Index>(strip * width_ - skew_ * row, 0),
              stop = std::min((strip + 1) * width_ - skew_ * row, shape_[1]);
  return backward_ ? whole_row.with_range(1, shape_[1] - stop, shape_[1] - first)
                   : whole_row.with_range(1, first, stop);
}

}  // namespace slope::detail
