/// The kernels of a UDF of whole lines, which take a line in each lane.
///
/// They are ordinary kernels, for a tile of one row, which read cell n of a line at the offsets (n, 0). That
/// is all of `reduce`. But a kernel cannot store in a loop, so a UDF of `lines` is cut into *stages*: the
/// body of each loop that writes, which is run once for each turn, and what comes between those loops. A
/// stage takes the UDF's inputs, the line that is being filled, and then the *slots*, through which values
/// pass from one call to the next.
#pragma once

#include "kernel/application.hpp"

namespace slope::detail {

/// The last uniform of every such UDF.
struct LineCounts {
  Index read, filled;
  /// Of the loop that a stage is the body of.
  Index turn = 0;
};

struct Stage {
  /// A result is for the slot of that number, or else is one of these.
  enum : int {
    row =
        -1,  ///< where the next result goes, in the line that is being filled; 32 bits, the same in all lanes
    cell = -2,
    turns = -3,  ///< how often the next stage runs; 64 bits, the same in all lanes
  };

  const Kernel* kernel;
  std::vector<int> results;
};

/// The stages of a UDF of `lines`, in their order. None where slopec has made none, or they do not hold for
/// this call.
std::vector<Stage> stages_of(const Application& application);

}  // namespace slope::detail
