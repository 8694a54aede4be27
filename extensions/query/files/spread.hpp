/// Lets a grid's coordinates, which have fewer axes, stand beside its cells.
#pragma once

#include "graph/array_data.hpp"

namespace slope::detail::query {

/// `array`, repeated along the axes of `grid` whose names it lacks. When its own axes are not all found
/// there, in order, as long and beyond doubt, it stays as it is.
Handle spread_over(const Handle& grid, const Handle& array);

}  // namespace slope::detail::query
