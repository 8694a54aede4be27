/// Orders the arrays within a chunk. From memory a reader takes only the arrays that it wants, and each run
/// of neighbours costs it a system call.
#pragma once

#include "pack/planner/workload.hpp"

namespace slope::detail::pack {

/// The runs of neighbours that all processes together read from a chunk.
Index count_runs(const Workload& workload, const ArraySet& chunk);

/// An order with no more runs than name order has, and name order where nothing is better.
ArraySet order_chunk(const Workload& workload, ArraySet chunk);

}  // namespace slope::detail::pack
