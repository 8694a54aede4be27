/// The node of `lines` and of `reduce`, whose UDFs need all of a line at once.
#pragma once

#include "ops/lines/line_node.hpp"

namespace slope::detail {

/// `axis` counts from the end. It gets the length `filled`, or without that is dropped.
std::shared_ptr<const LineNode> whole_lines(ApplicationPtr application, const std::vector<NodePtr>& inputs,
                                            int axis, std::optional<Index> filled);

}  // namespace slope::detail
