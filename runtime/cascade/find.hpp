/// Finds the calls of a lazy graph that are best computed as cascades, and cuts long loops into several.
#pragma once

#include <unordered_map>

#include "graph/node.hpp"

namespace slope::detail {

/// For each node that is in a cascade: the part that stands for it, or null if only the cascade reads it.
using Cascades = std::unordered_map<const Node*, NodePtr>;

/// The inputs of the cascades are nodes of the graph as it is. Collective, and linear in the size of the
/// graph.
Cascades find_cascades(const std::vector<NodePtr>& roots);

}  // namespace slope::detail
