#include "pack/planner/partition.hpp"

#include <metis.h>

#include <algorithm>
#include <map>

#include "core/box.hpp"
#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

static_assert(std::is_same_v<idx_t, std::int32_t>, "METIS must be built with IDXTYPEWIDTH 32");

/// The sets of `arrays` that queries link, directly or through others.
std::vector<ArraySet> components(const Workload& workload, const ArraySet& arrays) {
  std::vector<bool> waiting(workload.arrays()), followed(workload.queries().size());
  for (const ArrayId array : arrays) waiting[array] = true;
  std::vector<ArraySet> found;
  for (const ArrayId seed : arrays) {
    if (!waiting[seed]) continue;
    waiting[seed] = false;
    ArraySet& component = found.emplace_back(1, seed);
    for (std::size_t n = 0; n < component.size(); ++n)
      for (const int query : workload.queries_of(component[n])) {
        if (followed[query]) continue;
        followed[query] = true;
        for (const ArrayId other : workload.queries()[query].arrays) {
          if (waiting[other]) component.push_back(other);
          waiting[other] = false;
        }
      }
  }
  return found;
}

std::vector<idx_t> call_metis(Graph& graph, idx_t parts) {
  auto vertices = static_cast<idx_t>(graph.first.size() - 1);
  idx_t constraints = 1, cut = 0, options[METIS_NOPTIONS];
  METIS_SetDefaultOptions(options);
  options[METIS_OPTION_SEED] = 1;
  options[METIS_OPTION_NCUTS] = graph.neighbour.size() < 20'000 ? 8 : 1;
  std::vector<idx_t> part_of(vertices);
  // Bisection keeps the parts even when they are small, which the k-way scheme does not.
  const int status = METIS_PartGraphRecursive(&vertices, &constraints, graph.first.data(),
                                              graph.neighbour.data(), nullptr, nullptr, graph.weight.data(),
                                              &parts, nullptr, nullptr, options, &cut, part_of.data());
  if (status != METIS_OK)
    fail("METIS cannot partition a graph of ", vertices,
         " arrays: ", status == METIS_ERROR_MEMORY ? "it ran out of memory" : "it gives no reason");
  return part_of;
}

/// METIS balances only roughly. The most loosely held vertices of a part that is too large go to the part
/// with room that holds them best, or each to a new one.
void enforce_capacity(const Graph& graph, Index per_chunk, std::vector<idx_t>& part_of,
                      std::vector<ArraySet>& parts) {
  const auto pulls_on = [&](idx_t vertex) {
    std::map<idx_t, Index> pulls;
    for (idx_t edge = graph.first[vertex]; edge < graph.first[vertex + 1]; ++edge)
      pulls[part_of[graph.neighbour[edge]]] += graph.weight[edge];
    return pulls;
  };
  for (idx_t part = 0; part < std::ssize(parts); ++part) {
    if (std::ssize(parts[part]) <= per_chunk) continue;
    std::vector<std::pair<Index, idx_t>> by_hold;
    for (const idx_t vertex : parts[part]) by_hold.emplace_back(pulls_on(vertex)[part], vertex);
    std::ranges::sort(by_hold);
    by_hold.resize(by_hold.size() - per_chunk);
    for (const auto& [hold, vertex] : by_hold) {
      auto target = static_cast<idx_t>(parts.size());
      Index strongest = 0;
      for (const auto& [other, pull] : pulls_on(vertex))
        if (pull > strongest && std::ssize(parts[other]) < per_chunk)
          std::tie(target, strongest) = std::pair(other, pull);
      if (strongest == 0) parts.emplace_back();
      std::erase(parts[part], vertex);
      parts[target].push_back(vertex);
      part_of[vertex] = target;
    }
  }
}

std::vector<ArraySet> cut(const Workload& workload, const ArraySet& arrays, Weighting weighting,
                          Index per_chunk) {
  if (arrays.empty() || per_chunk == 1) return partition_in_order(arrays, per_chunk);
  Graph graph = build_graph(workload, arrays, weighting, per_chunk);
  // Some room is left in each chunk, for refinement to move arrays into.
  std::vector<ArraySet> parts(ceil_div(std::ssize(arrays), per_chunk - per_chunk / 8));
  std::vector<idx_t> part_of = call_metis(graph, static_cast<idx_t>(parts.size()));
  for (idx_t vertex = 0; vertex < std::ssize(arrays); ++vertex) parts[part_of[vertex]].push_back(vertex);
  enforce_capacity(graph, per_chunk, part_of, parts);
  for (ArraySet& part : parts)
    for (ArrayId& member : part) member = arrays[member];
  return parts;
}

}  // namespace

std::vector<ArraySet> partition_in_order(const ArraySet& arrays, Index per_chunk) {
  std::vector<ArraySet> chunks;
  for (const ArrayId array : arrays) {
    if (chunks.empty() || std::ssize(chunks.back()) == per_chunk) chunks.emplace_back();
    chunks.back().push_back(array);
  }
  return chunks;
}

std::vector<ArraySet> partition_graph(const Workload& workload, const ArraySet& arrays, Weighting weighting,
                                      Index per_chunk) {
  ArraySet read, unread, tangled;
  for (const ArrayId array : arrays) (workload.readers(array) > 0 ? read : unread).push_back(array);
  // A component that fits into a chunk needs no cut at all.
  std::vector<ArraySet> chunks;
  for (ArraySet& component : components(workload, read)) {
    if (std::ssize(component) <= per_chunk)
      chunks.push_back(std::move(component));
    else
      tangled.insert(tangled.end(), component.begin(), component.end());
  }
  std::ranges::sort(tangled);
  std::ranges::move(cut(workload, tangled, weighting, per_chunk), std::back_inserter(chunks));
  std::ranges::move(partition_in_order(unread, per_chunk), std::back_inserter(chunks));
  return compact(std::move(chunks), per_chunk);
}

std::vector<ArraySet> compact(std::vector<ArraySet> chunks, Index per_chunk) {
  std::erase(chunks, ArraySet());
  for (ArraySet& chunk : chunks) std::ranges::sort(chunk);
  std::ranges::sort(chunks);
  std::vector<ArraySet> joined;
  for (ArraySet& chunk : chunks) {
    if (joined.empty() || std::ssize(joined.back()) + std::ssize(chunk) > per_chunk)
      joined.push_back(std::move(chunk));
    else
      joined.back().insert(joined.back().end(), chunk.begin(), chunk.end());
  }
  for (ArraySet& chunk : joined) std::ranges::sort(chunk);
  return joined;
}

}  // namespace slope::detail::pack
