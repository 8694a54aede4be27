/// How generated code walks along a row, and hands on what it has computed.
#pragma once

#include <bit>
#include <slope/detail/tile.hpp>

namespace slope::detail::generated {

/// The most cells in a strip, given what that is on the way to a conveyor, or 0.
[[gnu::always_inline]] inline Index longest_strip(const Tile& tile, Index conveyed) {
  return conveyed > 0 && tile.conveyor != nullptr ? conveyed : Index{1} << 60;
}

/// Cuts a row into strips of whole vectors that start on cache lines. What is left at either end is covered
/// by one more vector, which repeats a few cells. A row that is shorter than a vector is one strip.
template <Index Lanes>
class Strips {
 public:
  /// Cell j starts a line when `origin + j` is a multiple of the lanes. In a short row that is not worth a
  /// further vector.
  [[gnu::always_inline]] Strips(Index begin, Index end, Index origin)
      : own_last(begin), end(end), begin_(begin), origin_(end - begin < 8 * Lanes ? -begin : origin) {}

  /// Moves to the next strip, of at most `most` cells. False at the row's end.
  [[gnu::always_inline]] bool next(Index most) {
    own_first = first = own_last;
    if (first >= end) return false;
    if (const Index past_line = (first + origin_) & (Lanes - 1); past_line != 0) {
      last = first + Lanes;
      own_last = last - past_line;
    } else if (end - first >= Lanes) {
      own_last = last = first + least(most, (end - first) & -Lanes);
    } else {
      first = end - least(Lanes, end - begin_);
      own_last = last = end;
    }
    return true;
  }

  /// The cells of the vector at `column` that count for this strip.
  [[gnu::always_inline]] Index own_cells(Index column) const {
    return least(column + Lanes, own_last) + least(-column, -own_first);
  }

  /// The cells to compute, and those of them that count for this strip alone.
  Index first = 0, last = 0, own_first = 0, own_last, end;

 private:
  [[gnu::always_inline]] static Index least(Index a, Index b) { return b < a ? b : a; }

  Index begin_, origin_;
};

/// Where the cells of a row of a result are computed before they are handed over.
struct Staging {
  static constexpr Index line = 64;

  /// Hands the conveyor the bytes that belong at `to`. Those of a last cache line that is not full are kept
  /// before `from` for the next call, unless the row ends.
  void pass(Conveyor* conveyor, char* to, char* from, Index bytes, bool ends_row);

  Index kept = 0;
};

/// A row of a result, with `Group` values to a cell. When the tile has a conveyor its strips have at most
/// `Longest` cells. Those of a distant result, and a row that is shorter than a vector, are staged.
template <class T, Index Group, Index Lanes, Index Longest>
class Outlet {
 public:
  [[gnu::always_inline]] Outlet(const Tile& tile, Index result, T* block, Index row)
      : conveyor_(tile.conveyor),
        row_(block + row),
        staged_(tile.shape[-1] < Lanes || (conveyor_ != nullptr && tile.outputs[result].distant)) {}

  /// Where the present strip is computed.
  [[gnu::always_inline]] T* strip(const Strips<Lanes>& strips) {
    return staged_ ? cells_ + ahead - Group * (strips.own_first - strips.first) : row_ + Group * strips.first;
  }

  [[gnu::always_inline]] void pass(const Strips<Lanes>& done) {
    T* const to = row_ + Group * done.own_first;
    const Index bytes = (done.own_last - done.own_first) * Index{Group * sizeof(T)};
    if (staged_)
      staging_.pass(conveyor_, reinterpret_cast<char*>(to), reinterpret_cast<char*>(cells_ + ahead), bytes,
                    done.own_last == done.end);
    else if (conveyor_ != nullptr)
      conveyor_->pass(*conveyor_, to, to, bytes);
  }

 private:
  /// Room for the cells that a strip repeats, and for what the staging keeps.
  static constexpr Index ahead = (Group * Lanes + Staging::line - 1) / Staging::line * Staging::line;

  Conveyor* conveyor_;
  T* row_;
  bool staged_;
  Staging staging_;
  alignas(64) T cells_[ahead + Group * Longest];
};

}  // namespace slope::detail::generated
