/// Sees to it that a cell means the same in every array of a join.
#pragma once

#include "graph/array_data.hpp"
#include "join/joining.hpp"

namespace slope::detail {

/// The same array, which messages call `name`.
Handle called(const Handle& array, const std::string& name);

/// Gives each array the order of axes, the order along each other axis, and the units of time that the first
/// has. Throws where they differ and it may not or cannot, as for K and degC. Not collective.
void make_alike(std::vector<Handle>& arrays, const Joining& joining);

}  // namespace slope::detail
