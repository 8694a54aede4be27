/// A valid program always builds: where slopec fails, or the compiler fails on generated code, the source is
/// compiled as it is, and runs on the checked path. The project's own tests turn that off with
/// SLOPE_NO_FALLBACK.
#pragma once

#include <optional>

#include "frontend/frontend.hpp"
#include "toolchain.hpp"

namespace slope::tool {

struct Translated {
  /// Nothing when slopec crashed, or failed for a reason of its own.
  std::optional<std::string> code;
  /// Every file that was read, when there is code.
  Words dependencies;
};

/// Translates in a process of its own, into a file that will be called `output`. Nothing after an error in
/// the source, which has been printed.
std::optional<Translated> translate_safely(const frontend::Request& request, const std::string& output);

/// Says that slopec failed on `source`, which is therefore not translated.
void warn_of_failed_translation(const std::string& source);

enum class Compiled { nothing, translated, plain };

/// Runs the command `translated`, or where that fails, `plain`, which compiles `source` itself. Only what the
/// last of them says is shown.
Compiled compile_or_fall_back(const Words& translated, const Words& plain, const std::string& source);

/// Stands before each compiler command of a CMake target that has translated files. Beside each of those, a
/// file with the further ending `.source` holds the path of its source.
int launch_compiler(const Words& command);

}  // namespace slope::tool
