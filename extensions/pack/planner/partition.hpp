/// Consolidation: divides arrays into chunks of at most `per_chunk`.
#pragma once

#include "pack/planner/graph.hpp"

namespace slope::detail::pack {

/// Cuts the list as it stands.
std::vector<ArraySet> partition_in_order(const ArraySet& arrays, Index per_chunk);

/// Cuts the workload's graph over `arrays`, which ascend. Arrays that nothing reads follow in name order.
std::vector<ArraySet> partition_graph(const Workload& workload, const ArraySet& arrays, Weighting weighting,
                                      Index per_chunk);

/// Joins neighbours that fit into one chunk, which never adds a read, and puts everything in name order.
std::vector<ArraySet> compact(std::vector<ArraySet> chunks, Index per_chunk);

}  // namespace slope::detail::pack
