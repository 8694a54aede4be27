/// Prints a translated file: the user's source, then the kernels and what tells the runtime of them.
#pragma once

#include <set>

#include "codegen/schedule/schedule.hpp"

namespace slope::emit {

struct SourceFile {
  std::string file;
  /// With its lambdas wrapped, line for line.
  std::string text;
  /// Declarations at global scope: what the wrapped lambdas need, and what the UDFs' identities name.
  std::vector<std::string> before, after;
  /// The user's macros, which must not change the generated code.
  std::set<std::string> macros;
};

std::string print_file(const SourceFile& source, const std::vector<ir::Schedule>& schedules,
                       const std::string& output_file);

}  // namespace slope::emit
