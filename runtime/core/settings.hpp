/// What the environment and the machine say about how to run.
#pragma once

#include <optional>
#include <slope/detail/coords.hpp>
#include <string>

namespace slope::detail {

/// Which cells of generated code are compared with the user's own functions.
enum class CheckLevel {
  none,
  sample,
  all,
  steps,  ///< all of single UDFs and none of fused ones; only within the check of a fused kernel
};

struct Settings {
  /// Threads of this rank.
  int threads = 1;
  /// The budget of this rank, in bytes.
  Index memory = 0;
  /// Arrays in memory of more bytes than this are not expected to stay in the processor's caches.
  Index cpu_cache = 0;
  /// The forced chunk shape on the trailing axes, or nothing.
  Coords chunk;
  bool sync = true;
  /// Unset, a bar shows only on a terminal.
  std::optional<bool> progress;
  /// Empty for no report, "1" for stderr, or a file's name.
  std::string report;
  /// The program and its arguments, quoted for a shell.
  std::string command;
  CheckLevel check = CheckLevel::sample;
};

/// The variable's value without surrounding blanks; empty when it is not set.
std::string environment(const char* name);

/// Reads the environment. `ranks_on_node` share the machine's memory, and `ranks_on_cores` this rank's cores.
Settings read_settings(int ranks_on_node, int ranks_on_cores);

/// The settings in force. The Runtime sets them, and tests may change them between passes.
Settings& settings();

}  // namespace slope::detail
