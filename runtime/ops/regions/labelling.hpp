/// Finds and numbers the regions of a mask, which it reads once. All later steps work on its runs.
#pragma once

#include "ops/regions/links.hpp"

namespace slope::detail {

/// The regions of `mask`, which has axes and cells, as numbers of an integer `type`. Throws when that holds
/// too few. Collective.
NodePtr find_regions(const NodePtr& mask, const Connectivity& connectivity, Type type);

}  // namespace slope::detail
