#include "pack/planner/planner.hpp"

#include <algorithm>
#include <numeric>

#include "pack/planner/partition.hpp"
#include "pack/planner/refine.hpp"

namespace slope::detail::pack {
namespace {

ArraySet all_arrays(const Workload& workload) {
  ArraySet arrays(workload.arrays());
  std::iota(arrays.begin(), arrays.end(), 0);
  return arrays;
}

bool redis_can_pay(const Limits& limits, const Costs& costs) {
  return limits.keys > 0 && costs.key < costs.chunk;
}

}  // namespace

Placement consolidate_then_place(const Workload& workload, std::vector<ArraySet> chunks, const Limits& limits,
                                 const Costs& costs) {
  std::vector<std::pair<double, ArraySet>> ranked;
  for (ArraySet& chunk : chunks) {
    std::vector<int> queries;
    Reads as_chunk, as_keys;
    for (const ArrayId array : chunk) {
      as_keys.keys += workload.readers(array);
      std::ranges::copy(workload.queries_of(array), std::back_inserter(queries));
    }
    std::ranges::sort(queries);
    queries.erase(std::unique(queries.begin(), queries.end()), queries.end());
    for (const int query : queries) as_chunk.chunks += workload.queries()[query].repeats;
    const double benefit = (costs.of(as_chunk) - costs.of(as_keys)) / static_cast<double>(chunk.size());
    ranked.emplace_back(benefit, std::move(chunk));
  }
  std::ranges::sort(ranked, {},
                    [](const auto& entry) { return std::pair(-entry.first, entry.second.front()); });

  Placement placement;
  for (auto& [benefit, chunk] : ranked) {
    if (benefit > 0 && std::ssize(placement.keys) + std::ssize(chunk) <= limits.keys)
      placement.keys.insert(placement.keys.end(), chunk.begin(), chunk.end());
    else
      placement.chunks.push_back(std::move(chunk));
  }
  return placement;
}

Placement place_then_consolidate(const Workload& workload, const Limits& limits, const Costs& costs) {
  ArraySet by_readers = all_arrays(workload), others;
  std::ranges::sort(by_readers, {},
                    [&](ArrayId array) { return std::pair(-workload.readers(array), array); });
  Placement placement;
  for (const ArrayId array : by_readers) {
    const bool hot = redis_can_pay(limits, costs) && workload.readers(array) > 0;
    (hot && std::ssize(placement.keys) < limits.keys ? placement.keys : others).push_back(array);
  }
  std::ranges::sort(others);
  placement.chunks = partition_graph(workload, others, Weighting::query, limits.per_chunk);
  return placement;
}

Plan make_plan(const Workload& workload, const Limits& limits, const Costs& costs) {
  const ArraySet arrays = all_arrays(workload);
  const Placement in_order{partition_in_order(arrays, limits.per_chunk), {}};
  if (workload.queries().empty()) return {in_order, {}};

  const Placement initial{partition_graph(workload, arrays, Weighting::query, limits.per_chunk), {}};
  const std::pair<const char*, Placement> rivals[] = {
      {"range", in_order},
      {"object-weighted", {partition_graph(workload, arrays, Weighting::object, limits.per_chunk), {}}},
      {"query-weighted", initial},
      {"consolidate-then-place", consolidate_then_place(workload, initial.chunks, limits, costs)},
      {"place-then-consolidate",
       redis_can_pay(limits, costs) ? place_then_consolidate(workload, limits, costs) : initial}};

  Plan plan{refine(workload, initial, limits, costs), {}};
  const auto cost_of = [&](const Placement& placement) { return costs.of(count_reads(workload, placement)); };
  const Placement* cheapest = &initial;
  for (const auto& [strategy, placement] : rivals) {
    plan.predictions.push_back({strategy, count_reads(workload, placement)});
    if (cost_of(placement) < cost_of(*cheapest)) cheapest = &placement;
  }
  if (cheapest != &initial) {
    Placement other = refine(workload, *cheapest, limits, costs);
    if (cost_of(other) < cost_of(plan.placement)) plan.placement = std::move(other);
  }
  plan.predictions.push_back({"joint", count_reads(workload, plan.placement)});
  return plan;
}

}  // namespace slope::detail::pack
