/// What work along lines asks of a pass, so that each line is computed once.
#pragma once

#include <optional>

#include "core/box.hpp"

namespace slope::detail {

/// Axes count from the end. Any box can be computed all the same; it only takes longer.
struct LineOrder {
  static LineOrder whole_along(int axis) { return {bit(axis)}; }

  bool empty() const { return whole == 0 && axis == 0; }
  bool is_whole(int other) const { return (whole & bit(other)) != 0; }
  bool involves(int other) const { return is_whole(other) || other == axis; }

  /// What serves both. Of two orders that cannot both be kept, one gives way to whole lines.
  LineOrder with(const LineOrder& other) const;
  /// For an array that lacks an axis.
  LineOrder without(int dropped) const;
  /// `unit`, which may have no axes, as a piece that has whole lines of an array of that shape.
  Coords grown(const Coords& unit, const Coords& shape) const;

  /// A bit for each axis that every tile should span.
  unsigned whole = 0;
  /// An axis along which each tile should follow the one before it, or 0; and from which end.
  int axis = 0;
  bool backward = false;
  /// What is carried from tile to tile, for each line.
  Index carried_bytes = 0;

 private:
  static unsigned bit(int axis) { return 1U << (-1 - axis); }
};

/// The order in which threads take the chunks of a share. Chunks that follow each other along a `LineOrder`'s
/// axis make a *column*. A group of columns moves on side by side, so that only theirs is carried at one
/// time.
class Turns {
 public:
  /// Row-major order.
  Turns() = default;
  Turns(const Coords& chunk_counts, const LineOrder& order, Index columns_in_group);

  /// Whether any turn has to wait for another.
  bool has_columns() const { return length_ > 1; }
  /// The row-major number of the chunk.
  Index chunk_at(Index turn) const;
  /// The turn of the chunk before it in its column.
  std::optional<Index> before(Index turn) const;

 private:
  Index width_of_group(Index turn) const;

  /// The chunks of a column, the columns, and those of them along the faster axes.
  Index length_ = 1, columns_ = 1, inner_ = 1;
  Index group_ = 1;
  bool backward_ = false;
};

}  // namespace slope::detail
