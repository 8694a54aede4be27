/// The graph of arrays that are read together, in the compressed rows that METIS takes.
#pragma once

#include "pack/planner/workload.hpp"

namespace slope::detail::pack {

enum class Weighting {
  object,  ///< each pair of a query's arrays weighs 1, as in Schism
  query,   ///< all pairs of a query weigh 1 together, as in Henosis
};

struct Graph {
  /// The edges of vertex `v` are those from `first[v]` up to `first[v + 1]`. Each is listed at both ends.
  std::vector<std::int32_t> first, neighbour, weight;
};

/// The most edges that a query adds for each of its arrays.
inline constexpr int edges_per_read = 4;

/// Vertex `v` is `arrays[v]`; reads of other arrays are left out. A small query joins all of its pairs. A
/// larger one spreads the same weight over a few cycles through its arrays, so that the graph grows with
/// the trace, and a cut still takes about the share of that weight that it would take of all pairs.
Graph build_graph(const Workload& workload, const ArraySet& arrays, Weighting weighting, Index per_chunk);

}  // namespace slope::detail::pack
