/// How generated code walks along a row, and hands on what it has computed.
#pragma once

#include <bit>
#include <slope/detail/tile.hpp>

namespace slope::detail::generated {

inline constexpr Index whole_row = Index{1} << 60;

/// Cuts a row into strips of whole vectors that start on cache lines. What is left at either end is covered
/// by one more vector, which repeats a few cells: that costs less than computing the rest one by one.
template <Index Lanes>
class Strips {
 public:
  /// Cell j starts a line when `origin + j` is a multiple of the lanes.
  [[gnu::always_inline]] Strips(Index begin, Index end, Index origin)
      : own_last(begin), begin_(begin), end_(end), origin_(origin) {}

  /// Moves to the next strip, of at most `most` cells. False at the row's end.
  [[gnu::always_inline]] bool next(Index most) {
    own_first = first = own_last;
    if (first >= end_) return false;
    const Index past_line = (first + origin_) & (Lanes - 1);
    if (end_ - begin_ < 4 * Lanes) {
      own_last = last = least(first + most, end_);
    } else if (past_line != 0) {
      last = first + Lanes;
      own_last = last - past_line;
    } else {
      first = least(first, end_ - Lanes);
      own_last = last = first + least(most, (end_ - first) & -Lanes);
    }
    return true;
  }

  /// Whether the strip can take `more` cells, and still be made of whole vectors and be no longer than
  /// `most`.
  [[gnu::always_inline]] bool can_grow(Index more, Index most) const {
    return last + more <= end_ && last + more - first <= most && ((last + origin_) & (Lanes - 1)) == 0;
  }
  [[gnu::always_inline]] Index grow(Index more) { return own_last = last += more; }

  /// The cells to compute, and those of them that count for this strip alone.
  Index first = 0, last = 0, own_first = 0, own_last;

 private:
  [[gnu::always_inline]] static Index least(Index a, Index b) { return b < a ? b : a; }

  Index begin_, end_, origin_;
};

/// A row of a result, with `Group` values to a cell. When the tile has a conveyor its strips have at most
/// `Longest` cells, and those of a distant result are computed here and then handed over.
template <class T, Index Group, Index Longest>
class Outlet {
 public:
  [[gnu::always_inline]] Outlet(const Tile& tile, const Plane& result, T* row)
      : conveyor_(tile.conveyor),
        row_(row),
        staged_(conveyor_ != nullptr && result.distant && std::has_single_bit(std::size_t{Group})) {}

  /// For `Strips`. Buffers are aligned by position in the whole array, where the row starts at `position`.
  [[gnu::always_inline]] Index origin(Index position) const {
    return staged_ ? std::bit_cast<Index>(row_) / Index{Group * sizeof(T)} : position;
  }

  /// Where the strip that starts at `first` is computed.
  [[gnu::always_inline]] T* strip(Index first) { return staged_ ? strip_ : row_ + Group * first; }

  template <Index Lanes>
  [[gnu::always_inline]] void pass(const Strips<Lanes>& done) {
    if (conveyor_ == nullptr) return;
    conveyor_->pass(*conveyor_, row_ + Group * done.own_first,
                    strip(done.first) + Group * (done.own_first - done.first),
                    (done.own_last - done.own_first) * Index{Group * sizeof(T)});
  }

 private:
  alignas(64) T strip_[Group * Longest];
  Conveyor* conveyor_;
  T* row_;
  bool staged_;
};

}  // namespace slope::detail::generated
