/// How generated code applies the edge rule of the last axis, on a tile that has whole rows.
#pragma once

#include <array>
#include <slope/detail/tile.hpp>

namespace slope::detail::generated {

/// Room for a row of an input, and for its ends.
template <class T>
struct RowCopy {
  static constexpr Index end = 64;
  alignas(64) T cells[end + longest_padded_row / sizeof(T) + end];
};

/// The cells that lie up to `Before` and `After` past the rows of an input or of a step's result. On any
/// other tile it does nothing, since those cells are there already.
template <class T, Index Before, Index After>
class RowEnds {
 public:
  /// `rule` is a position in `Tile::row_ends`.
  RowEnds(const Tile& tile, int rule) : width_(tile.shape[-1]) {
    if (tile.row_ends == nullptr) return;
    edge_ = tile.row_ends + rule;
    for (Index n = 0; n < Before + After && edge_->rule != Edge::Rule::constant; ++n)
      sources_[n] = resolve_edge(edge_->rule, column(n), width_);
  }

  /// The columns that a stage computes before it calls `pad`.
  Index first() const { return edge_ != nullptr ? 0 : -Before; }
  Index last() const { return edge_ != nullptr ? width_ : width_ + After; }

  [[gnu::always_inline]] void pad(T* row) const {
    if (edge_ == nullptr) return;
    const bool constant = edge_->rule == Edge::Rule::constant;
    for (Index n = 0; n < Before + After; ++n)
      row[column(n)] = constant ? edge_->value.as<T>() : row[sources_[n]];
  }

  [[gnu::always_inline]] const T* padded(const T* row, RowCopy<T>& copy) const {
    if (edge_ == nullptr) return row;
    T* const cells = copy.cells + RowCopy<T>::end;
    std::memcpy(cells, row, opaque(width_ * sizeof(T)));
    pad(cells);
    return cells;
  }

 private:
  Index column(Index n) const { return n < Before ? n - Before : width_ + n - Before; }

  /// Where g++ knows a bound of a size it copies with `rep movs`, which is slower than the library.
  static std::size_t opaque(std::size_t bytes) {
    asm("" : "+r"(bytes));
    return bytes;
  }

  Index width_;
  const Edge* edge_ = nullptr;
  std::array<Index, Before + After> sources_{};
};

}  // namespace slope::detail::generated
