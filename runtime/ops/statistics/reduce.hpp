/// Statistics as lazy arrays, and over all cells.
#pragma once

#include <slope/detail/operations.hpp>
#include <vector>

#include "ops/statistics/selection.hpp"

namespace slope::detail {

/// One result over all cells for each reduction, for the price of one pass. Collective.
std::vector<Scalar> reduce_together(const Handle& array, const std::vector<Reduction>& reductions);

/// A statistic of `array`, with the labels that still hold. `numbers` gives each cell's group, if there are
/// groups; their axis comes out nameless.
Handle summarise(const Handle& array, const Selection& selection, const NodePtr& numbers,
                 const Statistic& statistic);

/// `labels`, with the units of `array` if its statistic is measured in them.
LabelsPtr with_units(const LabelsPtr& labels, const Handle& array, Reduction reduction);

}  // namespace slope::detail
