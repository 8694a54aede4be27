/// Turns the graph that a program built into one that can be pulled tile by tile.
#pragma once

#include "graph/array_data.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {

/// Swaps chains for their fused kernels and loops for cascades, and computes beforehand whatever would cost
/// more to recompute in each tile: the start of a long chain, a repeated input, a lookup. The result is
/// shallow enough for recursion. Collective, and linear in the size of the graph.
std::vector<NodePtr> lower(const std::vector<NodePtr>& roots);

/// A node that can share one read of its input with others of its class, if it is lowered together with them.
class SharingNode : public Node {
 public:
  struct Sibling {
    const SharingNode* node;
    /// Already lowered.
    std::vector<NodePtr> inputs;
  };

  /// As `lowered`, for nodes of this one's class, none of which depends on another. Gives a node for each.
  virtual std::vector<NodePtr> lowered_together(const std::vector<Sibling>& siblings) const = 0;
  NodePtr lowered(std::vector<NodePtr> inputs) const final {
    return lowered_together({{this, std::move(inputs)}})[0];
  }

 protected:
  using Node::Node;
};

/// For arrays that are computed in several passes, as those of different shapes are: the same arrays, lowered
/// together if that lets sharing nodes share a read, or lets a cascade run only once. Collective.
std::vector<Handle> with_shared_reads(std::vector<Handle> arrays);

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
