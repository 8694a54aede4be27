/// Reads a C++ file with Clang, and finds its UDFs and the calls that apply them.
#pragma once

#include <optional>

#include "codegen/emit/file.hpp"

namespace slope::frontend {

struct Request {
  std::string file;
  /// As for a compiler. Only those that change what the source means are used.
  std::vector<std::string> flags;
  /// A folder with a compile_commands.json that has more flags, or nothing.
  std::string build_folder = {};
  bool fast_math = false;
  /// For tests: compares the diagnostics with the `expected-error` comments in the source.
  bool verify = false;
  /// When set, the file is a header, which is precompiled into this file. Only the dependencies are found.
  std::string precompile_into = {};
};

struct Translation {
  /// Every UDF is analysed.
  ir::Program program;
  emit::SourceFile source;
  /// Every file that was read.
  std::vector<std::string> dependencies;
};

/// Prints diagnostics as Clang does, and returns nothing when there was an error among them.
std::optional<Translation> read_source(const Request& request);

/// Where the libraries of the Clang that reads sources are.
std::string llvm_library_folder();

}  // namespace slope::frontend
