/// Joins arrays, and their labels, along an axis. All ranks make these calls together, with the same arrays.
#pragma once

#include "graph/array_data.hpp"

namespace slope::detail {

/// `open_all`: the datasets of a series of files along their first axis, in the order of their times. Each is
/// first laid out and measured like the first.
Handle join_series(std::vector<Handle> arrays);

/// `open_stack`: the same along a new first axis.
Handle join_stack(std::vector<Handle> arrays);

}  // namespace slope::detail
