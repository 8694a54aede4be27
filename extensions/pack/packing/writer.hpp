/// Writes a pack as a placement says.
#pragma once

#include "core/pending_file.hpp"
#include "pack/packing/inventory.hpp"

namespace slope::detail::pack {

struct PlannedChunk {
  /// Positions in `Inventory::datasets`.
  ArraySet arrays;
  bool in_redis = false;
};

/// Every dataset that is not stored apart must be in one of the chunks. The caller holds the LibraryLock, and
/// commits.
void write_pack(const Inventory& inventory, const std::vector<PlannedChunk>& chunks,
                const PendingFile& output);

}  // namespace slope::detail::pack
