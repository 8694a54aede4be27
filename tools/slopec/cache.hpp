/// What `slopec run` keeps from one call to the next, and how it tells that something is out of date.
#pragma once

#include <filesystem>
#include <optional>

#include "toolchain.hpp"

namespace slope::tool {

/// The user's own, under $XDG_CACHE_HOME or ~/.cache.
std::filesystem::path cache_folder();

/// A short name for what these words make.
std::string key_of(const Words& recipe);

/// A line for each file, which changes whenever the file does.
std::string stamps_of(const Words& files);

/// The files that `stamps` lists, unless one of them has changed since, or there are none.
std::optional<Words> unchanged_files(const std::string& stamps);

}  // namespace slope::tool
