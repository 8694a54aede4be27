/// From a kernel to the functions that are emitted for it, and to all that the runtime is told of it.
#pragma once

#include "codegen/analysis/leeway.hpp"
#include "codegen/ir/observer.hpp"
#include "codegen/schedule/single_cells.hpp"
#include "codegen/schedule/unit.hpp"

namespace slope::ir {

/// The fields are those of the runtime's `Kernel`, which explains them.
struct Schedule {
  const Kernel* kernel;
  /// For each of `units`; only the first for a kernel that is a fallback, and none off the vector path.
  std::vector<Block> rows = {};
  /// For each of `units`, or none.
  std::vector<Block> skewed = {};
  Function halos = {}, mirror = {}, sweep = {};
  bool has_chunk_loop = false;
  /// Whether the rows call a function of slope::math.
  bool needs_maths = false;
  /// Whether the user's own function is inlined into unchecked loops.
  bool inlines_scalar = false, inlines_sweep = false;

  int loop_axes = 1, lead_axis = 0, lanes = 1, rows_together = 1;
  Index padding_bytes = -1, instructions = 1, skew = 0;
  Leeway leeway = {};
};

/// The schedules point into `kernels`. One whose passes fail is left out, so its calls take a slower path.
std::vector<Schedule> schedule(const std::vector<Kernel>& kernels, const Observer& observer);

}  // namespace slope::ir
