/// Joins *pieces*, the parts of regions that are connected within one block, and numbers the regions. Pieces
/// are numbered in the order of their first cells, and so each rank has a stretch of them.
#pragma once

#include <span>
#include <vector>

#include "core/file.hpp"
#include "core/memory.hpp"

namespace slope::detail {

/// Makes one set of those of `a` and `b`, by Rem's method. No parent is greater than its child, so a set's
/// root is its least member. Returns whether they were apart.
template <class Parents, class Number>
[[gnu::always_inline]] inline bool unite(Parents& parents, Number a, Number b) {
  for (Number above_a = parents[a], above_b = parents[b]; above_a != above_b; above_a = parents[a]) {
    if (above_a < above_b) {
      std::swap(a, b);
      std::swap(above_a, above_b);
    }
    parents[a] = above_b;
    if (a == above_a) return true;
    a = above_a;
  }
  return false;
}

struct PiecePair {
  Index own, other;
  auto operator<=>(const PiecePair&) const = default;
};

/// One thread at a time may use it.
class Pieces {
 public:
  /// `firsts` has each rank's first piece, and then the number of all.
  explicit Pieces(std::vector<Index> firsts);

  /// The other piece may be any rank's.
  void join(std::span<const PiecePair> pairs);
  /// Ends the joining, and returns how many regions there are. Collective.
  Index number_regions();
  /// Then gives the regions of this rank's pieces from `first` on. They count from 1.
  void regions_of(Index first, std::span<Index> regions);

 private:
  /// A number for each piece of this rank. What the budget has no room for lies in a temporary file.
  class Entries {
   public:
    /// Entry n starts as n.
    explicit Entries(Index count);
    /// Valid until the next call.
    Index& operator[](Index n) { return spill_ ? paged(n) : memory()[n]; }

   private:
    Index* memory() const { return reinterpret_cast<Index*>(buffer_.data()); }
    Index& paged(Index n);

    Reservation claim_;
    Buffer buffer_;
    File spill_;
    /// The page in each frame of the buffer, and which pages the file has.
    std::vector<Index> pages_;
    std::vector<bool> is_spilled_;
  };

  int owner_of(Index piece) const;
  Index root_of(Index own_piece);
  /// The pairs of roots that touch across the borders of all ranks. Collective.
  std::vector<PiecePair> contacts_of_all_ranks();

  std::vector<Index> firsts_;
  Index first_, count_, roots_;
  /// The parent of each piece, counted from `first_`; later its region, or -1 less a place in
  /// `shared_regions_`.
  Entries entries_;
  std::vector<PiecePair> abroad_;
  std::size_t distinct_abroad_ = 0;
  std::vector<Index> shared_regions_;
};

}  // namespace slope::detail
