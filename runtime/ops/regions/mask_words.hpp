/// A mask at one bit a cell. Each row is cut into *words* of 64 cells, the first of them lowest, and a *run*
/// is a stretch of set bits within one word.
#pragma once

#include "graph/node.hpp"

namespace slope::detail {

using Word = std::uint64_t;
inline constexpr Index word_cells = 64;

/// The first bit of each run.
[[gnu::always_inline]] inline Word run_starts(Word word) { return word & ~(word << 1); }
[[gnu::always_inline]] inline std::uint32_t count_runs(Word word) {
  return __builtin_popcountll(run_starts(word));
}

/// The words that hold a box of cells.
inline Box words_of(const Box& cells) {
  const int last = cells.axes() - 1;
  return cells.with_range(last, cells.start[last] / word_cells, ceil_div(cells.stop(last), word_cells));
}

/// The cells in a box of words, of an array whose rows have `row_cells`.
inline Box cells_of(const Box& words, Index row_cells) {
  const int last = words.axes() - 1;
  return words.with_range(last, words.start[last] * word_cells,
                          std::min(words.stop(last) * word_cells, row_cells));
}

/// The words of `mask`, with a bit set for each cell that is neither zero nor NaN, and none past a row's end.
NodePtr mask_words(const NodePtr& mask);

}  // namespace slope::detail
