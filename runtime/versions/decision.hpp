/// Decides how each array of a save is stored, and what becomes of the dataset that has its name.
#pragma once

#include <slope/detail/files.hpp>

#include "history/history.hpp"

namespace slope::detail::saving {

/// What becomes of the dataset that is there.
enum class Fate {
  absent,
  dropped,
  /// It moves into the history as it is.
  kept_whole,
  /// The history keeps only where it differs from the new array.
  compared,
};

/// Rank 0 makes it, and all ranks get a copy of its bytes.
struct Decision {
  Storage storage;
  Fate fate = Fate::absent;
  /// `none` only for a dataset that gets no history.
  Versions method = Versions::none;
  /// Whether the dataset stays, and only its changed chunks are written.
  bool in_place = false;
  Coords old_shape = {};
  /// The bytes that become unused.
  Index freed = 0;
  /// Whether older versions take cells from the latest, and how Slope left that.
  bool is_shared = false;
  Type saved_type = Type::boolean;
  ChunkGrid saved_grid = {};
};

/// For `arrays[n]`. Throws where the save would lose something. The caller holds the LibraryLock.
Decision decide(const Tree& file, const std::string& path, const std::vector<NamedArray>& arrays,
                std::size_t n, const SaveOptions& options);

}  // namespace slope::detail::saving
