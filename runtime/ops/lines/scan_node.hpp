/// The node of `scan`. It streams: each box goes on from the state in which an earlier one left its lines.
#pragma once

#include "ops/lines/line_node.hpp"

namespace slope::detail {

/// `inputs` are the application's operands after the state, and then the initial value of each number of the
/// state, which lacks the axis. That counts from the end.
std::shared_ptr<const LineNode> scan_node(ApplicationPtr application, const std::vector<NodePtr>& inputs,
                                          int axis, bool backward);

}  // namespace slope::detail
