/// Turns the names in a trace into the inventory's datasets.
#pragma once

#include "pack/packing/inventory.hpp"

namespace slope::detail::pack {

struct TracedReads {
  /// Per process, positions in `Inventory::datasets`.
  std::vector<ArraySet> processes;
  /// Reads that found a dataset, and that did not.
  Index matched = 0, unmatched = 0;
};

/// A traced file that is no longer there stands for the source whose path ends most like its own, so sources
/// may have moved since. The caller holds the LibraryLock.
TracedReads match_trace(const std::string& log, const Inventory& inventory);

}  // namespace slope::detail::pack
