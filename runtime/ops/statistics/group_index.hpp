/// The groups that some keys make.
#pragma once

#include <span>

#include "graph/array_data.hpp"

namespace slope::detail {

/// Groups are numbered from 0 in the rising order of their keys. Every rank has all of this, outside the
/// budget.
struct GroupIndex {
  /// From one key for each index of an axis. It replaces them by their groups' numbers.
  static GroupIndex of_list(std::span<Index> listed);
  /// From an array of 64-bit keys, in one pass over it. Collective.
  static GroupIndex of_array(const Handle& array);

  Index size() const { return std::ssize(keys); }
  /// Replaces keys that occur by their groups' numbers.
  void number(std::span<Index> cells) const;
  /// How many keys belong to the groups `first` up to `stop`.
  Index members(Index first, Index stop) const { return starts[stop] - starts[first]; }

  std::vector<Index> keys;
  /// How many keys belong to the groups before each, and last to all.
  std::vector<Index> starts = {0};
  /// For a list: its indices, in the order of their groups.
  std::vector<Index> order;
  /// Whether that order is the list's own, so that each group is one stretch.
  bool is_in_order = false;
  /// The number for each key from the least on, where the keys lie close enough together.
  std::vector<Index> numbers;
};

/// The group number for each 64-bit key of `keys`.
NodePtr group_numbers(const NodePtr& keys, std::shared_ptr<const GroupIndex> index);

}  // namespace slope::detail
