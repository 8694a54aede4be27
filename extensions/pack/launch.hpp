/// What `slope exec` does: runs a program with the library in preload/ loaded ahead of its HDF5.
#pragma once

#include <string>
#include <vector>

namespace slope::detail::pack {

/// How the preloaded library learns what to do. Both hold absolute paths.
inline constexpr const char* trace_variable = "SLOPE_EXEC_TRACE";
inline constexpr const char* pack_variable = "SLOPE_EXEC_PACK";

/// Returns the program's exit status, or ends this process by the signal that ended the program. Without a
/// trace there is nothing to do afterwards, so the program takes this process's place.
int launch(const std::vector<std::string>& command, const std::string& trace, const std::string& pack);

}  // namespace slope::detail::pack
