/// Advisory locks on whole files, taken in both of the system's ways.
///
/// HDF5 and its users heed `flock`, which on GPFS holds within one node only. A lock by `fcntl` holds across
/// the nodes there. Both belong to the open file, and end when it is closed or its process dies.
#pragma once

#include "core/file.hpp"

namespace slope::detail {

enum class Sharing { shared, exclusive };

/// Never waits, and first gives up what `file` held. False when another holds the lock. A file system that
/// has no locks gives true, so whoever must be alone needs a `Lease` too.
bool try_lock(const File& file, Sharing sharing);

void unlock(const File& file);

/// False when the file has been removed, or another has taken its name.
bool is_still_named(const File& file, const std::string& path);

}  // namespace slope::detail
