/// Moving windows so wide that a chunk with its halo would have room for only a few lines.
///
/// One pass folds each block of `window_folds` from both ends, and keeps the states at every few indices: its
/// *marks*. A box of results then needs only the marks beside it, and the cells that leave and enter its
/// windows. The folds are the same, and so are the bits.
#pragma once

#include <slope/edge.hpp>

#include "graph/node.hpp"
#include "ops/statistics/window_folds.hpp"

namespace slope::detail {

/// Whether marks are worth their pass. Collective.
bool needs_marks(const Node& input, int axis, const Window& window);

/// Makes the marks for a lowered `input` now, and gives the node of the results. Collective.
NodePtr marked_windows(const NodePtr& input, int axis, const Window& window, const std::vector<Edge>& edges);

}  // namespace slope::detail
