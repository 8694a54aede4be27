/// The order in which the nodes of a graph are best computed, when each is computed whole.
#pragma once

#include "graph/node.hpp"

namespace slope::detail {

/// Each node comes after its inputs, and the parts of a node straight after it. A node that is the last to
/// need some result comes as early as it can, so that a long loop keeps only a few results alive. It takes
/// linear time, and no recursion. `stand_in_for` is asked once for each node, and gives the one whose
/// inputs count.
std::vector<const Node*> in_order(const std::vector<NodePtr>& roots,
                                  const std::function<const Node&(const NodePtr&)>& stand_in_for);

}  // namespace slope::detail
