/// The coordinates of blocks, computed from those of their cells when they are read.
#pragma once

#include "coordinates/attributes.hpp"
#include "graph/node.hpp"

namespace slope::detail {

/// Whether a coordinate with these attributes comes round again after 360.
bool is_longitude(const Attributes& attributes);

/// The means of the doubles of `cells`, for each `width` along `axis`. Longitudes are followed across their
/// seam: the mean of 359 and 1 is 0.
NodePtr block_means(const NodePtr& cells, int axis, Index width, bool are_longitudes);

/// The outer edges of each `width` cells, from `bounds`, which has a row of two doubles for each cell.
NodePtr block_bounds(const NodePtr& bounds, Index width, bool are_longitudes);

}  // namespace slope::detail
