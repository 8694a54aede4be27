/// Joins arrays, and their labels, along an axis.
#pragma once

#include "graph/array_data.hpp"

namespace slope::detail {

/// Not collective. `call` is for errors.
Handle join(const std::vector<Handle>& arrays, int axis, const char* call);

/// Coordinates along `axis` are joined. Other coordinates, and attributes, stay where all arrays agree.
LabelsPtr join_labels(const std::vector<Handle>& arrays, int axis);

}  // namespace slope::detail
