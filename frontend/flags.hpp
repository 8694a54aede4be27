/// Picks, from flags that were meant for any compiler, those that decide what a source file means.
#pragma once

#include <string>
#include <vector>

namespace slope::frontend {

/// Relative paths among them are taken from `folder`.
std::vector<std::string> meaningful_flags(const std::vector<std::string>& flags, const std::string& folder);

}  // namespace slope::frontend
