/// Positions and sizes of arrays.
#pragma once

#include <cstdint>
#include <vector>

namespace slope {

using Index = std::int64_t;

/// Cells along each axis, the slowest first.
using Shape = std::vector<Index>;

}  // namespace slope
