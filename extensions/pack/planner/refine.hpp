/// Hill climbing on a placement, under the cost model.
#pragma once

#include "pack/planner/workload.hpp"

namespace slope::detail::pack {

/// Repeats three kinds of move until none pays:
///
///   - the arrays that a query reads from one chunk go to Redis, the greatest saving per array first;
///   - an array goes from Redis to the chunk with room that saves most;
///   - the arrays that a query reads from one chunk go to another chunk with room.
///
/// The first two are the paper's Algorithm 1. Needs a placement within the limits, and gives one that is
/// within them and costs no more.
Placement refine(const Workload& workload, Placement placement, const Limits& limits, const Costs& costs);

}  // namespace slope::detail::pack
