/// The order in which the cells of some slots are read.
#pragma once

#include <span>

#include "graph/evaluator.hpp"
#include "ops/statistics/tally.hpp"
#include "ops/views/taken.hpp"
#include "plan/plan.hpp"

namespace slope::detail {

/// Cuts the cells of a box of slots into chunks and tiles, and feeds them to tallies.
class Walk {
 public:
  /// `request` describes the whole input, and says among how many threads and ranks these cells are divided.
  /// With a distribution, each rank takes those that it holds.
  Walk(PlanRequest request, const Selection& selection, const Box& slots);

  /// Of this rank.
  Index chunks() const { return plan_.chunks.size(); }
  const Plan& plan() const { return plan_; }

  /// Gives each tally the cells of its family in one chunk. `after_tile` is told how many each tile had.
  void feed(Index chunk, Evaluator& evaluator, std::span<const Family> families, std::span<Tally> tallies,
            const std::function<void(Index cells)>& after_tile) const;

 private:
  void pick_members(const Selection& selection, const Box& slots, const PlanRequest& request);
  void follow_file_chunks(const PlanRequest& request);
  void deepen_tiles(const PlanRequest& request);
  std::vector<Box> in_input(const Box& planned) const;

  /// The plan's cell 0 in the input.
  Coords origin_;
  /// Where only some indices along the axis of the groups are read, the plan counts just those.
  std::optional<Positions> members_;
  int group_axis_;
  Plan plan_;
};

/// A walk for one thread of one rank.
PlanRequest for_one_thread(PlanRequest request);

}  // namespace slope::detail
