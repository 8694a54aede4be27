/// A labelled array as the runs of its mask and a number for each, from which any box is soon written out.
#pragma once

#include "graph/evaluator.hpp"
#include "ops/regions/blocks.hpp"
#include "ops/regions/links.hpp"

namespace slope::detail {

/// All nodes are stores, so they spill, and any rank can read any part.
struct NumberedRuns {
  /// Some `Runs` of one block, with the numbers of those from `first_run` on.
  struct Part {
    Cells words, firsts, numbers;
    std::uint32_t first_run = 0;

    Runs runs() const { return {words.view, firsts.view}; }
    template <class Number>
    const Number* numbers_as() const {
      return reinterpret_cast<const Number*>(numbers.view.data);
    }
  };

  /// `box` lies within that block.
  Part read(Evaluator& evaluator, Index block, const Box& box) const;

  WordBlocks blocks;
  /// As in `Runs`.
  NodePtr words = nullptr, firsts = nullptr;
  /// One for each run, along one axis.
  NodePtr numbers = nullptr;
  /// Where those of each block start, and last how many there are.
  std::vector<Index> block_starts = {};
};

/// The array of `shape` whose cells are the numbers of their runs, or else 0. Those are all from 1 to
/// `regions`.
NodePtr labelled_cells(NumberedRuns runs, const Coords& shape, Index regions, bool has_zeros);

}  // namespace slope::detail
