/// Keeps the cells that a moving window will come back to, so that a file's chunks are decoded once.
#pragma once

#include "graph/node.hpp"

namespace slope::detail {

/// The same cells as the lowered `input`, for a reader whose requests overlap by `overlap` cells along
/// `axis`. Where the file's chunks are many along that axis, the last few layers of them are kept as the pass
/// moves on, and the planner is told to move in bands. If the budget has no room for those, the input is
/// computed once beforehand. Collective.
NodePtr retained(const NodePtr& input, int axis, Index overlap);

}  // namespace slope::detail
