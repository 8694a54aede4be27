/// Several built-in reductions over all cells, for the price of one pass.
#pragma once

#include <slope/detail/operations.hpp>
#include <vector>

namespace slope::detail {

/// One result for each reduction. Collective.
std::vector<Scalar> reduce_together(const Handle& array, const std::vector<Reduction>& reductions);

}  // namespace slope::detail
