/// All that planning knows of the machine and of the budget.
#pragma once

#include <slope/shape.hpp>

namespace slope::detail {

/// As it is by default, it stands for a typical machine. What all ranks must decide alike, such as where a
/// chain is cut, is decided for that one.
struct Machine {
  int rank = 0, ranks = 1, threads = 1;
  /// The largest cache that a core has to itself.
  Index cache_bytes = 1 << 20;
  /// What the chunks and tiles of all threads may take.
  Index work_bytes = 256 << 20;
  /// What the reader may keep of decoded file chunks.
  Index decoded_bytes = 192 << 20;
};

/// This rank's.
Machine this_machine();

}  // namespace slope::detail
