/// The parsers that meet bytes from outside, in the form that a fuzzer wants.
#pragma once

#include <slope/error.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "core/file.hpp"

namespace slope::testing {

struct Parser {
  const char* name;
  /// Sound inputs, to be damaged.
  std::vector<std::string> (*seeds)();
  /// Says whether it took the input. It ends the process when what it made of the input cannot be true.
  bool (*accepts)(std::string_view input);
};

Parser classic_parser();
Parser expression_parser();
Parser index_parser();
Parser journal_parser();
Parser pack_parser();
Parser time_units_parser();
Parser trace_parser();
std::vector<Parser> all_parsers();

/// Ends the process, which is what a fuzzer notices.
void require(bool holds);

/// It lies in memory.
detail::File file_with(std::string_view bytes);
std::string path_of(const detail::File& file);
std::string contents_of(const detail::File& file);

}  // namespace slope::testing
