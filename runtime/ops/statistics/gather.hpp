/// The pass that computes statistics: it reads its inputs once, and gathers their cells into slots.
#pragma once

#include "graph/evaluator.hpp"
#include "ops/statistics/tally.hpp"
#include "plan/plan.hpp"

namespace slope::detail {

/// What the planner must know of the families' cells, which are lowered and have one shape.
PlanRequest request_for(const std::vector<Family>& families);

/// Computes every statistic of families that have one selection. Gives the results of the first family, then
/// those of the second, and so on. Collective.
std::vector<NodePtr> gather_statistics(std::vector<Family> families);

/// The same for families whose selections differ. Nothing when the budget cannot hold all their state at
/// once.
std::optional<std::vector<NodePtr>> gather_at_once(const std::vector<Family>& families);

/// Computes a box of the result of a family of one statistic, on this thread.
void gather_box(Evaluator& evaluator, const Family& family, const PlanRequest& request, const View& out);

}  // namespace slope::detail
