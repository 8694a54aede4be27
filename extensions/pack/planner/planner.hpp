/// Chooses where each array goes, and predicts what simpler ways of choosing would cost.
#pragma once

#include <string>

#include "pack/planner/workload.hpp"

namespace slope::detail::pack {

struct Prediction {
  std::string strategy;
  Reads reads;
};

struct Plan {
  Placement placement;
  /// The joint plan, which is `placement`, comes last. None of the others costs less.
  std::vector<Prediction> predictions;
};

/// Sends whole chunks to Redis, the greatest saving per array first.
Placement consolidate_then_place(const Workload& workload, std::vector<ArraySet> chunks, const Limits& limits,
                                 const Costs& costs);

/// Sends the most read arrays to Redis, and partitions the query-weighted graph of the others.
Placement place_then_consolidate(const Workload& workload, const Limits& limits, const Costs& costs);

/// Partitions the query-weighted graph and refines the result. Hill climbing can end above a simpler plan,
/// so it climbs from the cheapest of those too, and keeps the better end. The same input gives the same plan.
Plan make_plan(const Workload& workload, const Limits& limits, const Costs& costs);

}  // namespace slope::detail::pack
