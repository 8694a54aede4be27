/// The groups that some keys make.
#pragma once

#include "ops/statistics/key_set.hpp"

namespace slope::detail {

/// Every rank has all of this.
struct GroupIndex {
  /// From one key for each index of an axis. `numbers` gets the group of each.
  static GroupIndex of_list(std::span<const Index> listed, std::vector<GroupNumber>& numbers);

  Index size() const { return keys->size(); }
  /// How many keys belong to the groups `first` up to `stop`, where they are counted.
  Index members(Index first, Index stop) const { return starts[stop] - starts[first]; }

  std::shared_ptr<const KeySet> keys;
  /// How many keys belong to the groups before each, and last to all. Empty unless they are counted, which
  /// those of an array are only for a quantile.
  std::vector<Index> starts = {};
  /// For a list: its indices, in the order of their groups.
  std::vector<Index> order = {};
  /// Whether that order is the list's own, so that each group is one stretch.
  bool is_in_order = false;
  Reservation claim = {};
};

}  // namespace slope::detail
