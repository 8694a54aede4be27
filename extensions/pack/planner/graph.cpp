#include "pack/planner/graph.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <tuple>

#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

struct Edge {
  std::int32_t low, high;
  double weight;
};

/// METIS adds weights in 32 bits, and counts each edge twice. Half of that range goes to the weights, and
/// half to rounding each up to 1.
constexpr Index weight_budget = Index{1} << 28;

void join(ArraySet& members, double pair_weight, Index per_chunk, std::mt19937& random,
          std::vector<Edge>& edges) {
  const auto size = static_cast<Index>(members.size());
  const auto add = [&](Index a, Index b, double weight) {
    edges.push_back({std::min(members[a], members[b]), std::max(members[a], members[b]), weight});
  };
  if (size <= 2 * edges_per_read + 1) {
    for (Index a = 0; a < size; ++a)
      for (Index b = 0; b < a; ++b) add(a, b, pair_weight);
    return;
  }
  // The first cycle is in name order. It is enough for a scan of many chunks, which any cut divides.
  const int cycles = size / 8 > per_chunk ? 1 : edges_per_read;
  const double weight = pair_weight * static_cast<double>(size - 1) / (2 * cycles);
  for (int cycle = 0; cycle < cycles; ++cycle) {
    for (Index n = 0; n < size; ++n) add(n, (n + 1) % size, weight);
    // Not std::shuffle, which differs between standard libraries.
    for (Index n = size - 1; n > 0; --n) std::swap(members[n], members[random() % (n + 1)]);
  }
}

void merge_parallel(std::vector<Edge>& edges) {
  std::ranges::sort(edges, {}, [](const Edge& edge) { return std::tie(edge.low, edge.high, edge.weight); });
  std::size_t kept = 0;
  for (const Edge& edge : edges) {
    if (kept > 0 && edges[kept - 1].low == edge.low && edges[kept - 1].high == edge.high)
      edges[kept - 1].weight += edge.weight;
    else
      edges[kept++] = edge;
  }
  edges.resize(kept);
}

}  // namespace

Graph build_graph(const Workload& workload, const ArraySet& arrays, Weighting weighting, Index per_chunk) {
  std::vector<std::int32_t> vertex_of(workload.arrays(), -1);
  for (std::size_t vertex = 0; vertex < arrays.size(); ++vertex)
    vertex_of[arrays[vertex]] = static_cast<std::int32_t>(vertex);

  std::vector<Edge> edges;
  std::mt19937 random;
  ArraySet members;
  for (const Query& query : workload.queries()) {
    members.clear();
    for (const ArrayId array : query.arrays)
      if (vertex_of[array] >= 0) members.push_back(vertex_of[array]);
    if (members.size() < 2) continue;
    const auto size = static_cast<double>(members.size());
    const double pair_weight = weighting == Weighting::query ? 2 / (size * (size - 1)) : 1;
    join(members, pair_weight * static_cast<double>(query.repeats), per_chunk, random, edges);
  }
  merge_parallel(edges);
  if (std::ssize(edges) > weight_budget)
    fail("the trace joins ", edges.size(), " pairs of arrays, more than METIS can take; use a shorter trace");

  Graph graph{std::vector<std::int32_t>(arrays.size() + 1), std::vector<std::int32_t>(2 * edges.size()),
              std::vector<std::int32_t>(2 * edges.size())};
  double total = 0;
  for (const Edge& edge : edges) {
    total += edge.weight;
    ++graph.first[edge.low + 1];
    ++graph.first[edge.high + 1];
  }
  std::partial_sum(graph.first.begin(), graph.first.end(), graph.first.begin());
  std::vector<std::int32_t> next = graph.first;
  for (const Edge& edge : edges)
    for (const auto& [from, to] : {std::pair(edge.low, edge.high), std::pair(edge.high, edge.low)}) {
      graph.neighbour[next[from]] = to;
      graph.weight[next[from]++] = static_cast<std::int32_t>(std::ceil(edge.weight / total * weight_budget));
    }
  return graph;
}

}  // namespace slope::detail::pack
