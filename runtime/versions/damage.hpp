/// Finds the old versions that another program has spoiled by changing the latest, whose cells they share.
#pragma once

#include "formats/writing.hpp"
#include "history/history.hpp"

namespace slope::detail::saving {

/// Reads the dataset `name`, which Slope left with that type and grid, and gives rank 0 a checksum for each
/// chunk; none when it now has another type or other axes. Collective.
std::vector<std::uint64_t> current_checksums(const std::string& path, const std::string& name, Type type,
                                             const ChunkGrid& grid);

// The caller holds the LibraryLock for these two.

/// The versions that share a chunk whose checksum is no longer that of the history.
std::vector<Index> spoiled_versions(const Tree& file, const saved::History& history,
                                    const std::vector<std::uint64_t>& current);
/// Warns about them, and notes it in the file, since the checksums are about to be replaced.
void mark_spoiled(Draft& file, const saved::History& history, const std::vector<std::uint64_t>& current);

void warn_of_damage(const saved::History& history, const std::vector<Index>& versions);

}  // namespace slope::detail::saving
