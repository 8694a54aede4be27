/// The files that a shell's pattern stands for.
#pragma once

#include <string>
#include <vector>

namespace slope::detail {

/// Knows `*`, `?`, `[a-z]`, `~`, `{a,b}` and `{01..12}`, and gives natural order. A partitioned array counts
/// as a file. Throws when nothing matches, or when a name that has no wildcard is missing.
std::vector<std::string> files_matching(const std::string& pattern);

}  // namespace slope::detail
