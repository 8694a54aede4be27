/// Joins the cells of arrays along an axis.
#pragma once

#include "graph/array_data.hpp"

namespace slope::detail {

/// With the first array's labels, which the caller replaces. Not collective. `call` is for errors.
std::shared_ptr<ArrayData> concatenated(const std::vector<Handle>& arrays, int axis, const char* call);

}  // namespace slope::detail
