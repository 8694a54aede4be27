/// Decides where work along lines can be pulled tile by tile, and computes it beforehand everywhere else.
#pragma once

#include <span>

#include "graph/node.hpp"

namespace slope::detail {

/// Whether a pass can give lowered roots of one shape the order that they want, in chunks made of whole
/// `granule`s, and with those shares if any are given. Collective.
bool can_follow_lines(const std::vector<NodePtr>& roots, const Coords& granule,
                      const DistributionPtr& shares);

/// Whether some rank's share has only a part of a line.
bool cuts_lines(const Distribution& shares, const LineOrder& order, const Coords& shape);

/// Puts stores in the place of those lowered nodes that want an order. Collective.
void hold_lines(std::span<NodePtr* const> nodes);

/// The same for the lowered inputs whose order `reader` would not keep.
void hold_lines_for(const Node& reader, std::span<NodePtr* const> inputs);

}  // namespace slope::detail
