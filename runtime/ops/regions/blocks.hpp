/// How a mask's words are divided: a share for each rank, cut into *blocks* that one thread labels at a time.
/// Shares and blocks are stretches of the row-major order, and are numbered in it, as the regions must be.
#pragma once

#include <functional>

#include "plan/distribution.hpp"

namespace slope::detail {

class WordBlocks {
 public:
  /// `words` is a shape that is not empty. Collective.
  explicit WordBlocks(const Coords& words);

  const Coords& words() const { return words_; }
  const std::vector<Box>& shares() const { return shares_; }
  /// The number of a rank's first block, or for `comm::ranks()` how many there are.
  Index first_of(int rank) const { return firsts_[rank]; }
  int owner_of(Index block) const;
  Box operator[](Index block) const;

  /// Calls `body` for each block that has some of `box`.
  void for_each_part(const Box& box, const std::function<void(Index block, const Box& part)>& body) const;

 private:
  Coords words_, block_;
  std::vector<Box> shares_;
  std::vector<Index> firsts_ = {0};
};

}  // namespace slope::detail
