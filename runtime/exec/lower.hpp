/// Turns the graph that a program built into one that can be pulled tile by tile.
#pragma once

#include "graph/evaluator.hpp"

namespace slope::detail {

/// Swaps chains for their fused kernels, and computes beforehand whatever would cost more to recompute in
/// each tile: the start of a long chain, a repeated input, a lookup. The result is shallow enough for
/// recursion. Collective, and linear in the size of the graph.
std::vector<NodePtr> lower(const std::vector<NodePtr>& roots);

/// The nodes of a lowered graph.
struct Survey {
  /// Each comes before its inputs.
  std::vector<const Node*> nodes;
  /// Those with more than one reader.
  Evaluator::NodeSet shared;
  int depth = 0;
};

Survey survey(const std::vector<NodePtr>& roots);

}  // namespace slope::detail
