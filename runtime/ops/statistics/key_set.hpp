/// The keys that occur, numbered from 0 in rising order, in as little memory as their spacing allows.
#pragma once

#include <span>

#include "core/memory.hpp"
#include "graph/array_data.hpp"

namespace slope::detail {

using GroupNumber = std::int32_t;

/// Claims the room for a list with an entry for each group. Collective.
Reservation claim_for_groups(Index bytes);

/// Keys with no gaps take no memory, close ones a bit and a half for each possible key, and others 10 bytes
/// each.
class KeySet {
 public:
  static KeySet of_list(std::span<const Index> keys);
  /// For the cells of an array of `int32` or `int64`, which it may read twice. Collective.
  static KeySet of_array(const Handle& keys);

  Index size() const { return size_; }
  Index least() const { return least_; }
  Index greatest() const { return greatest_; }
  bool has_gaps() const { return !marks_.empty() || !listed_.empty(); }

  /// All of `keys` must occur. They are `std::int32_t` or `Index`.
  template <class Key>
  void number(const Key* keys, Index count, GroupNumber* numbers) const;
  /// The keys of the groups from `first` on.
  void list(Index first, std::span<Index> keys) const;
  /// For the ranks to compare.
  std::string digest() const;

 private:
  KeySet(Index least, Index greatest) : least_(least), greatest_(greatest) {}

  /// From the least key, which no difference of two keys overflows.
  std::uint64_t distance_of(Index key) const {
    return static_cast<std::uint64_t>(key) - static_cast<std::uint64_t>(least_);
  }
  void set_size(Index size);
  void keep_marks(std::vector<std::uint64_t> marks);
  void keep_list(std::vector<Index> rising);

  Index least_, greatest_, size_ = 0;
  /// A bit for each distance; or else the keys themselves.
  std::vector<std::uint64_t> marks_;
  std::vector<Index> listed_;
  /// Entry n counts the keys at distances below `n << shift_`.
  std::vector<GroupNumber> before_;
  int shift_ = 0;
  Reservation claim_;
};

/// The group number for each key of `keys`.
NodePtr group_numbers(const NodePtr& keys, std::shared_ptr<const KeySet> set);

/// The keys along one axis: in 32 bits where they fit, since netCDF's classic formats have no wider integer.
NodePtr rising_keys(std::shared_ptr<const KeySet> set);

}  // namespace slope::detail
