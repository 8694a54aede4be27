/// How a node cuts up a box that it is asked for, where the pass's own tiles do not suit it.
#pragma once

#include <optional>

#include "core/box.hpp"
#include "plan/line_order.hpp"
#include "plan/machine.hpp"

namespace slope::detail {

/// The cells `n * step` of a box, for a node that has to bring its inputs into buffers.
struct Fetch {
  Coords shape, step;
  /// The widest halo along each axis, both sides together.
  Coords halo;
  /// What the buffers would take, and may take.
  Index bytes, most_bytes;
  /// Whether they should also stay in the cache, because the pass has counted on there being none.
  bool must_stay_cached = false;
  /// The lines that must not be cut.
  LineOrder lines = {};
};

/// A smaller tile, when the buffers would be too large or mostly unused.
std::optional<Coords> smaller_tile(const Fetch& fetch, const Machine& machine);

/// Whether a kernel is better run in place on the interior of a box, and apart on what lies near the array's
/// edges, than on a padded copy of it all.
bool is_worth_peeling(const Coords& shape, const Halo& halo);

/// A cascade, over the last three axes.
struct CascadeLoad {
  /// That along which it flows: -2 or -3.
  int axis = -2;
  /// Both sides together, added up over the steps.
  Coords halo = {0, 0, 0};
  /// What its rings hold for each cell across the flow.
  Index ring_bytes = 0;
  Index steps = 0;
  /// Summed over the steps, for one cell: the vector instructions, and the bytes of their arrays.
  Index instructions = 0, array_bytes = 0;
};

/// The tile, of a box of that shape, down which the cascade flows with its rings in the cache.
Coords cascade_tile(const CascadeLoad& load, const Coords& shape, const Machine& machine);

/// The time of one step in such a cascade, over that of its arithmetic alone. More steps share the pass over
/// memory, but repeat more of each other's halos. With `spills` the arrays do not fit the budget.
double cascade_cost(const CascadeLoad& load, const Coords& shape, bool spills);

}  // namespace slope::detail
