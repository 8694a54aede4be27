/// Positions and sizes of arrays.
#pragma once

#include <cstdint>
#include <vector>

namespace slope {

/// A position, an extent or a count of cells. It has a sign, so that an offset is one too.
using Index = std::int64_t;

/// Cells along each axis, the slowest first: `{rows, columns}`. An array has at most 8 axes, and a scalar
/// none.
using Shape = std::vector<Index>;

}  // namespace slope
