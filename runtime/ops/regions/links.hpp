/// Which words of a mask lie beside which, and which of their runs touch.
#pragma once

#include <functional>

#include "core/cpu.hpp"
#include "ops/regions/mask_words.hpp"

namespace slope::detail {

struct Connectivity {
  /// Of the mask, in cells.
  Coords shape;
  bool corners = false;
  /// Cells touch along this axis and those after it.
  int first_axis = 0;
  /// A bit for each axis along which the last cell touches the first.
  unsigned wraps = 0;
};

/// Each word of `from` lies beside the word at the same place of `to`.
struct Link {
  Box from, to;
  /// -1 where their rows lie side by side. Else the words of `to` come before those of `from` in a row, and
  /// end at this bit.
  int last_bit = -1;

  /// What remains when `to` is only that part.
  Link leading_to(const Box& part) const;
};

/// The links from a block. Those from all blocks have every contact between runs, except that of a run with
/// its sequel in the next word of the same block.
void for_each_link(const Connectivity& connectivity, const Box& block,
                   const std::function<void(const Link&)>& body);

/// Words, and for each the number of its first run among those of its block. Both views have one box.
struct Runs {
  View words, firsts;
};

/// Rows of `Runs`, as plain pointers.
struct RunRows {
  RunRows(const Runs& runs, const Coords& position)
      : words(reinterpret_cast<const Word*>(runs.words.at(position))),
        firsts(reinterpret_cast<const std::uint32_t*>(runs.firsts.at(position))),
        stride(position.axes() > 1 ? runs.words.strides[-2] : 0) {}

  [[gnu::always_inline]] void next_row() {
    words += stride;
    firsts += stride;
  }

  const Word* words;
  const std::uint32_t* firsts;
  Index stride;
};

template <class Join, bool Corners>
[[gnu::always_inline]] inline void join_side_by_side(RunRows a, RunRows b, Index rows, Index count,
                                                     Join* join) {
  for (Index row = 0; row < rows; ++row, a.next_row(), b.next_row()) {
    for (Word n = 0, a_carry = 0, b_carry = 0; n < static_cast<Word>(count); ++n) {
      // Each bit of these is the cell before.
      const Word ours = a.words[n], theirs = b.words[n];
      const Word our_left = ours << 1 | a_carry, their_left = theirs << 1 | b_carry;
      a_carry = ours >> 63;
      b_carry = theirs >> 63;
      // Where two runs begin to overlap, or one begins just as the other has ended.
      Word contacts = ours & theirs & ~(our_left & their_left);
      if constexpr (Corners) contacts |= (ours ^ theirs) & (ours ^ our_left) & (theirs ^ their_left);
      for (; contacts != 0; contacts &= contacts - 1) {
        const Word up_to = contacts ^ (contacts - 1);
        (*join)(a.firsts[n] + __builtin_popcountll(run_starts(ours) & up_to) - 1,
                b.firsts[n] + __builtin_popcountll(run_starts(theirs) & up_to) - 1);
      }
    }
  }
}

/// Calls `join(run of from, run of to)` for the runs that touch across a link. Both must be dense.
template <class Join>
void for_each_contact(const Link& link, bool corners, const Runs& from, const Runs& to, Join& join) {
  const auto side_by_side =
      corners ? widest<join_side_by_side<Join, true>>() : widest<join_side_by_side<Join, false>>();
  const int axes = link.from.axes();
  const Index rows = axes > 1 ? link.from.shape[-2] : 1;
  for_each_run(link.from, std::min(axes, 2), [&](const Coords& position, Index) {
    Coords beside = position;
    for (int axis = 0; axis < axes; ++axis) beside[axis] += link.to.start[axis] - link.from.start[axis];
    RunRows a(from, position), b(to, beside);
    if (link.last_bit < 0) return side_by_side(a, b, rows, link.from.shape[-1], &join);
    for (Index row = 0; row < rows; ++row, a.next_row(), b.next_row())
      if ((*a.words & *b.words >> link.last_bit & 1) != 0)
        join(*a.firsts, *b.firsts + count_runs(*b.words) - 1);
  });
}

}  // namespace slope::detail
