// The examples of the Henosis paper, and what must hold of every plan. The paper's a1 is array 0.
#include "pack/planner/planner.hpp"

#include <gmock/gmock.h>

#include <numeric>
#include <random>

#include "pack/planner/order.hpp"
#include "pack/planner/partition.hpp"
#include "pack/planner/refine.hpp"

namespace slope::detail::pack {
namespace {

using testing::ElementsAre;
using testing::UnorderedElementsAre;
using Chunks = std::vector<ArraySet>;

/// Figure 1: a key is about a hundred times faster than a chunk.
constexpr Costs paper_costs{100, 1};

ArraySet first_arrays(ArrayId count) {
  ArraySet arrays(count);
  std::iota(arrays.begin(), arrays.end(), 0);
  return arrays;
}

Workload repeated(ArrayId arrays, const std::vector<std::pair<int, ArraySet>>& queries) {
  std::vector<ArraySet> processes;
  for (const auto& [times, read] : queries) processes.insert(processes.end(), times, read);
  return {arrays, processes};
}

Reads predicted(const Plan& plan, const std::string& strategy) {
  for (const Prediction& prediction : plan.predictions)
    if (prediction.strategy == strategy) return prediction.reads;
  throw std::out_of_range(strategy);
}

Workload figure_6() { return repeated(8, {{1, {0, 1, 2, 3}}, {1, {4, 5, 6, 7}}, {5, {3, 4}}}); }

TEST(Order, QueriesThatOverlapAreOneRunEach) {
  const Workload workload = repeated(8, {{1, {0, 2, 4, 6}}, {3, {1, 2, 5}}});
  EXPECT_EQ(count_runs(workload, first_arrays(8)), 4 + 3 * 2);
  const ArraySet ordered = order_chunk(workload, first_arrays(8));
  EXPECT_THAT(ordered, ElementsAre(3, 7, 1, 5, 2, 0, 4, 6));
  EXPECT_EQ(count_runs(workload, ordered), 1 + 3);
}

TEST(Order, NameOrderStaysWhereNothingIsBetter) {
  const Workload sliding = repeated(6, {{1, {0, 1, 2}}, {1, {1, 2, 3}}, {1, {2, 3, 4}}});
  EXPECT_EQ(order_chunk(sliding, {5, 3, 1, 0, 2, 4}), first_arrays(6));
}

TEST(Paper, Figure6CostsTwoChunksAndTwelveKeys) {
  EXPECT_EQ(count_reads(figure_6(), {{{0, 1, 2}, {5, 6, 7}}, {3, 4}}), (Reads{2, 12}));
  EXPECT_EQ(paper_costs.of({2, 12}), 212);
}

TEST(Paper, Figure6IsThePlan) {
  for (const Index per_chunk : {3, 4}) {
    const Plan plan = make_plan(figure_6(), {per_chunk, 2}, paper_costs);
    EXPECT_EQ(plan.placement.chunks, (Chunks{{0, 1, 2}, {5, 6, 7}}));
    EXPECT_THAT(plan.placement.keys, ElementsAre(3, 4));
    EXPECT_EQ(predicted(plan, "joint"), (Reads{2, 12}));
  }
}

TEST(Paper, Figure7KeepsTheHotPairTogetherOnlyWithQueryWeights) {
  EXPECT_EQ(partition_graph(figure_6(), first_arrays(8), Weighting::object, 4),
            (Chunks{{0, 1, 2, 3}, {4, 5, 6, 7}}));
  EXPECT_THAT(partition_graph(figure_6(), first_arrays(8), Weighting::query, 4),
              testing::Contains(testing::IsSupersetOf({3, 4})));
}

TEST(Paper, ConsolidatingFirstWastesAKeyOnAColdArray) {
  const Workload workload = repeated(4, {{3, {1}}, {3, {3}}, {1, {0, 1}}, {1, {2, 3}}});
  const Placement two_steps = consolidate_then_place(
      workload, partition_graph(workload, first_arrays(4), Weighting::query, 2), {2, 2}, paper_costs);
  EXPECT_THAT(two_steps.keys, ElementsAre(0, 1));

  const Plan plan = make_plan(workload, {2, 2}, paper_costs);
  EXPECT_THAT(plan.placement.keys, ElementsAre(1, 3));
  EXPECT_EQ(plan.placement.chunks, (Chunks{{0, 2}}));
  EXPECT_EQ(predicted(plan, "joint"), (Reads{2, 8}));
  EXPECT_EQ(predicted(plan, "consolidate-then-place"), (Reads{4, 5}));
}

TEST(Paper, PlacingFirstBreaksPairs) {
  const Workload workload = repeated(4, {{3, {0, 1}}, {3, {2, 3}}, {1, {1}}, {1, {3}}});
  const Placement two_steps = place_then_consolidate(workload, {2, 2}, paper_costs);
  EXPECT_THAT(two_steps.keys, UnorderedElementsAre(1, 3));
  EXPECT_EQ(two_steps.chunks, (Chunks{{0, 2}}));

  const Plan plan = make_plan(workload, {2, 2}, paper_costs);
  EXPECT_THAT(plan.placement.keys, ElementsAre(0, 1));
  EXPECT_EQ(plan.placement.chunks, (Chunks{{2, 3}}));
  EXPECT_EQ(predicted(plan, "joint"), (Reads{4, 7}));
  EXPECT_EQ(predicted(plan, "place-then-consolidate"), (Reads{6, 8}));
}

TEST(Refine, ReturnsAKeyToAChunkThatIsReadAnyway) {
  const Placement placement = refine(repeated(3, {{2, {0, 1, 2}}}), {{{0, 1}}, {2}}, {3, 1}, paper_costs);
  EXPECT_EQ(placement.chunks, (Chunks{{0, 1, 2}}));
  EXPECT_THAT(placement.keys, testing::IsEmpty());
}

TEST(Planner, LeavesRedisEmptyWhenItIsNoFaster) {
  EXPECT_THAT(make_plan(figure_6(), {3, 8}, {50, 112}).placement.keys, testing::IsEmpty());
}

TEST(Planner, KeepsNameOrderWithoutATrace) {
  EXPECT_EQ(make_plan({5, {}}, {2, 3}, paper_costs).placement.chunks, (Chunks{{0, 1}, {2, 3}, {4}}));
}

TEST(Planner, FindsGroupsThatAScanHides) {
  std::vector<ArraySet> processes(20);
  for (ArrayId array = 0; array < 1000; ++array) processes[array % 20].push_back(array);
  processes.push_back(first_arrays(1000));
  const Plan plan = make_plan({1000, processes}, {50, 0}, paper_costs);
  EXPECT_EQ(predicted(plan, "range").chunks, 20 * 20 + 20);
  EXPECT_EQ(predicted(plan, "joint").chunks, 20 + 20);
}

TEST(Graph, GrowsWithAQueryAndNotWithItsSquare) {
  for (const ArrayId size : {9, 10, 500, 20'000}) {
    const Graph graph = build_graph({size, {first_arrays(size)}}, first_arrays(size), Weighting::query, 100);
    EXPECT_LE(std::ssize(graph.neighbour), 2 * edges_per_read * size);
    EXPECT_GE(std::ssize(graph.neighbour), 2 * size);
  }
}

TEST(Graph, GivesEveryQueryTheSameWeight) {
  ArraySet large = first_arrays(302);
  large.erase(large.begin(), large.begin() + 2);
  const Graph graph = build_graph({302, {{0, 1}, large}}, first_arrays(302), Weighting::query, 100);
  const double of_large = std::accumulate(graph.weight.begin() + 2, graph.weight.end(), 0.0) / 2;
  EXPECT_NEAR(of_large / graph.weight[0], 1, 1e-3);
}

TEST(Planner, IsValidAndNeverCostlierThanItsRivals) {
  std::mt19937 random(9);
  const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
  testing::internal::CaptureStdout();
  for (int trial = 0; trial < 150; ++trial) {
    const ArrayId arrays = 1 + below(150);
    std::vector<ArraySet> processes(1 + below(40));
    for (ArraySet& read : processes)
      for (int n = below(below(4) == 0 ? 60 : 6), start = below(arrays), spread = 1 + below(arrays); n >= 0;
           --n)
        read.push_back((start + below(spread)) % arrays);
    const Workload workload(arrays, processes);
    const Limits limits{1 + below(trial % 2 == 0 ? 4 : 30), below(20)};
    const Costs costs{1.0 + below(200), 1.0 + below(20)};
    const Plan plan = make_plan(workload, limits, costs);

    ArraySet placed = plan.placement.keys;
    EXPECT_LE(std::ssize(placed), limits.keys);
    for (const ArraySet& chunk : plan.placement.chunks) {
      EXPECT_LE(std::ssize(chunk), limits.per_chunk);
      placed.insert(placed.end(), chunk.begin(), chunk.end());
    }
    std::ranges::sort(placed);
    EXPECT_EQ(placed, first_arrays(arrays)) << "trial " << trial;
    const double joint = costs.of(count_reads(workload, plan.placement));
    for (const Prediction& rival : plan.predictions)
      EXPECT_LE(joint, costs.of(rival.reads)) << rival.strategy;
  }
  EXPECT_EQ(testing::internal::GetCapturedStdout(), "") << "METIS complains on standard output";
}

}  // namespace
}  // namespace slope::detail::pack
