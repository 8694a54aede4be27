/// Slope's headers, parsed once for all programs. That is most of the time that a small one takes to build.
#pragma once

#include <filesystem>

#include "toolchain.hpp"

namespace slope::tool {

/// Each list is empty where precompiling failed, which costs only time.
struct Precompiled {
  /// The flags that make the translation use them, and those for the compiler.
  Words for_translation, for_compiler;
  /// The files that they were made from.
  Words dependencies;
};

/// Whether a source means the same with <slope/slope.hpp> included before its first line.
bool can_use_precompiled(const std::string& source_text);

/// Those for a compiler with these options: the ones that Slope's build left beside its libraries if they
/// fit, or else those in `folder`, which are made when they are missing or out of date.
Precompiled precompiled_headers(const Words& options, bool fast_math, const std::filesystem::path& folder);

}  // namespace slope::tool
