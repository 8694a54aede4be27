/// The last few rows of one field of a cascade, with what its edge rules put around them.
///
/// When the cascade flows along the third axis from the end, a *row* of it is a plane.
#pragma once

#include "cascade/cascade.hpp"

namespace slope::detail {

class Ring {
 public:
  /// For the cells of `computed`, of which a step makes `band` rows at a time.
  Ring(const Cascade& cascade, const Cascade::Field& field, const Coords& extent, const Box& computed,
       Index band);

  Index bytes() const { return (rows_ + 1) * row_cells_ * size_; }
  /// Takes its memory, and fills in the constants.
  void place(std::byte*& memory);

  Index cell_bytes() const { return size_; }
  /// The cells from one line along the last axis to the next, within a row.
  Index pitch() const { return pitch_; }
  /// Where the cell at `position` would lie in the first row. `lead` says how far the others are from there.
  std::byte* at(const Coords& position) const { return memory_ + offset_of(position) * size_; }
  /// As `Plane::lead`, for `count` rows from `row` on. It is good until the next call for other rows.
  const Index* lead(Index row, Index count) {
    return row >= first_plain_ && row + count <= stop_plain_ ? &offsets_[before_ + (row - first_row_) % rows_]
                                                             : lead_at_edge(row, count);
  }

  /// The same for one row, which may lie past the edge.
  Index offset_of_row(Index row) const;

  /// Applies the edge rules across the flow to rows that have just been written.
  void pad(Index row, Index count) {
    if (!copies_.empty()) copy_ends(lead(row, count), count);
  }

 private:
  /// In cells, within a row.
  struct Copy {
    Index to, from, count;
  };

  Index offset_of(const Coords& position) const {
    return (axis_ == -3 ? (position[-2] - held_.start[-2]) * pitch_ : 0) + position[-1] - held_.start[-1] +
           skew_;
  }
  const Index* lead_at_edge(Index row, Index count);
  void copy_ends(const Index* rows, Index count) const;

  const Cascade::Field& field_;
  int axis_;
  bool wraps_;
  Index size_;
  Coords extent_;
  /// One row of what is computed, and of what is held, which has the padding too.
  Box computed_, held_;
  Index skew_, pitch_, row_cells_, rows_;
  /// The halo along the flow, its first row, and the rows whose halos need no edge rule.
  Index before_, after_, first_row_, first_plain_, stop_plain_;
  /// Of the rows from `-before_` on, round and round. The row after the last holds a constant.
  std::vector<Index> offsets_, offsets_at_edge_;
  std::vector<Copy> copies_;
  std::byte* memory_ = nullptr;
};

}  // namespace slope::detail
