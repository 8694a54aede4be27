/// What opening a file needs to know about the way that Slope saves.
#pragma once

#include <optional>
#include <slope/shape.hpp>
#include <string>

#include "io/hdf5.hpp"

namespace slope::detail::saved {

/// Finishes a save into `path` that was interrupted after its commit, and says whether there was one.
/// Otherwise it reads a few bytes, or nothing when there is no such file. Any number of ranks may call it.
bool recover(const std::string& path);

/// The file that `open(path, name)` reads: `path`, unless `name` was saved with `Layout::partitioned`. Then
/// it is a file in `path.parts/`, which holds `name` as a virtual dataset. Not collective.
std::string file_holding(const std::string& path, const std::string& name);

// The caller holds the Lock for the rest. `path` is for errors.

/// Throws when the object was written in a format that is newer than this release knows.
void check_format(hid_t object, const std::string& path);

/// The name under which the dataset `name` has a history, which links can make another; else `name`.
std::string versioned_name(hid_t file, const std::string& name);

/// The dataset that holds a version of `name`. An error lists the versions that there are.
std::string version_path(hid_t file, const std::string& path, const std::string& name, Index version);

/// The version in which the cells live on that `name` held while its `slope_save` was `token`, which is
/// empty when it had none. Nothing when they are gone.
std::optional<std::string> retired_path(hid_t file, const std::string& path, const std::string& name,
                                        const std::string& token);

}  // namespace slope::detail::saved
