/// Runs a UDF of `lines` or `reduce` over lines that lie in memory: across lines in vectors where it has
/// kernels, and else one line after another.
#pragma once

#include <span>

#include "kernel/kernel_node.hpp"
#include "ops/lines/line_kernels.hpp"

namespace slope::detail {

struct LinePiece {
  /// A cell for each line.
  Box box;
  /// From the end of the arrays that have it.
  int axis;
  /// One for each operand.
  std::span<const Cells> operands;
  std::span<const NodePtr> nodes;
  /// For `lines`, the one that is filled has the axis.
  std::span<const Target> results;
  std::span<const Stage> stages;
};

void run_lines(Evaluator& evaluator, const Application& application, const LinePiece& piece);

}  // namespace slope::detail
