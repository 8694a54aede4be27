/// How the slots of a statistic are divided, so that their state fits the budget and no chunk is decoded
/// twice.
#pragma once

#include <span>

#include "core/memory.hpp"
#include "ops/statistics/tally.hpp"
#include "plan/plan.hpp"

namespace slope::detail {

/// A *round* is a box of slots whose cells are all read before it is finished.
struct Rounds {
  Coords shape;
  /// Whether all threads and ranks work on each round together, each on some of its cells. If not, each
  /// thread has rounds of its own.
  bool are_shared = false;
  /// What a shared round takes beyond its part of `Use::work`.
  Reservation claim = {};
};

/// For families of one selection, whose cells `request` describes. Nothing when the state for one chunk of a
/// file does not fit, so that the cells had better be decoded once beforehand. Throws when that of one slot
/// does not. Collective.
std::optional<Rounds> choose_rounds(std::span<const Family> families, const PlanRequest& request);

/// One shared round for all slots of families whose selections differ, if that fits. Collective.
std::optional<Rounds> one_round(std::span<const Family> families);

/// Whether a lone family may wait until a pass asks for a box of its result, which then needs no copy of it.
/// Collective.
bool suits_any_box(const Family& family, const PlanRequest& request);

/// The shape of the rounds in which one thread works through `slots`.
Coords rounds_within(const Coords& slots, const Family& family, const PlanRequest& request);

/// The most that every rank could still reserve, within a sixteenth. Collective.
Index spare_held_bytes();

}  // namespace slope::detail
