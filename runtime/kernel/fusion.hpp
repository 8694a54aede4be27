/// Finds, in the lazy graph, the chains that slopec has made one kernel of.
#pragma once

#include "kernel/kernel_node.hpp"

namespace slope::detail {

/// A node for the longest known chain that ends in `last`, or null. What slopec saw in the source is only a
/// guess at what the program will build, so every step, shape and link is checked here.
NodePtr fuse(const KernelNode& last);

/// The nodes from `chain` down to `inputs`, built again over `replacements`.
NodePtr rebase(const NodePtr& chain, const std::vector<NodePtr>& inputs,
               const std::vector<NodePtr>& replacements);

}  // namespace slope::detail
