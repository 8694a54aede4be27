/// The coordinates of a grid of bins, which go into the file with it.
#pragma once

#include <slope/detail/queries.hpp>

#include "graph/labels.hpp"

namespace slope::detail::query {

/// Each axis has the centres of its bins. It is called `x_bin` after a dataset `x`, or else `bin_N`.
LabelsPtr bin_labels(const std::vector<BinAxis>& axes);

}  // namespace slope::detail::query
