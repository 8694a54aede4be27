/// The labels of joined arrays. One that would be false of some cells is left out, a coordinate with a
/// warning.
#pragma once

#include "graph/array_data.hpp"
#include "join/joining.hpp"

namespace slope::detail {

/// Coordinates along the axis are joined, and so are scalar ones that differ. Other coordinates, and
/// attributes, stay where all arrays agree. Collective: the ranks share the comparing out.
LabelsPtr join_labels(const std::vector<Handle>& arrays, const Joining& joining);

}  // namespace slope::detail
