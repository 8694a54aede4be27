/// Runs a scan's UDF over cells that lie in memory.
///
/// The UDF's kernel is an ordinary pointwise one, whose first inputs are the state. Kernels compute their
/// rows one after another, so a tile whose state is its own results, one row back, is a scan of many lines at
/// once.
#pragma once

#include <span>

#include "graph/evaluator.hpp"
#include "kernel/application.hpp"

namespace slope::detail {

struct ScanPiece {
  Box box;
  /// From the end.
  int axis;
  bool backward;
  /// One for each operand. Those of the state have one cell along the axis, and those of lookups are whole.
  /// An input may lie where a result is to go.
  std::span<const View> operands;
  std::span<const View> results;
  /// The nodes of the operands after the state.
  std::span<const NodePtr> nodes;
};

void run_steps(Evaluator& evaluator, const Application& application, const ScanPiece& piece);

}  // namespace slope::detail
