/// Picking any positions along one axis.
#pragma once

#include "graph/array_data.hpp"

namespace slope::detail {

/// A list of positions, held as stretches of neighbours so that a long one in order takes no room.
class Positions {
 public:
  /// Entries `first` up to `first + count` of the list are `source`, `source + direction`, and so on.
  struct Stretch {
    Index first, count, source, direction;

    Index lowest() const { return direction > 0 ? source : source - count + 1; }
  };

  /// Appends `count` positions from `source`, in a `direction` of 1 or -1.
  void add(Index source, Index count = 1, Index direction = 1);

  Index size() const { return stretches_.empty() ? 0 : stretches_.back().first + stretches_.back().count; }
  const std::vector<Stretch>& stretches() const { return stretches_; }
  /// The stretches of entries `first` up to `stop`.
  std::vector<Stretch> part(Index first, Index stop) const;

 private:
  std::vector<Stretch> stretches_;
};

/// The cells at those positions, which the axis must have.
Handle taken(const Handle& array, int axis, Positions positions);

}  // namespace slope::detail
