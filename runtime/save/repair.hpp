/// What `slope repair` does.
#pragma once

#include <string>
#include <vector>

namespace slope::detail::saving {

/// Finishes or undoes an interrupted save, and removes what it left. Returns what was done, a line each, on
/// rank 0. Collective.
std::vector<std::string> repair(const std::string& path);

}  // namespace slope::detail::saving
