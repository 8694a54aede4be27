/// Reading past the edges of an array. Edge rules live here and nowhere else.
#pragma once

#include <span>

#include "graph/evaluator.hpp"

namespace slope::detail {

/// Fills `out`, whose box is not empty and may lie past the array by any amount. Constants must have the
/// node's type.
void read_padded(Evaluator& evaluator, const Node& node, std::span<const Edge> edges, const View& out);

/// The boxes inside an array that `read_padded` takes for `box`.
std::vector<Box> sources_of(const Coords& shape, std::span<const Edge> edges, const Box& box);

/// Moves `position` to the cell that it stands for, or returns the constant rule that applies to it.
const Edge* resolve_position(const Coords& shape, std::span<const Edge> edges, Coords& position);

}  // namespace slope::detail
