/// The options with which a command says how a dataset is to be opened.
#pragma once

#include <slope/open_options.hpp>

#include "command.hpp"

namespace slope::tool {

inline std::vector<Argument> with_open_options(std::vector<Argument> arguments, OpenOptions& options) {
  arguments.push_back(
      {"--member", &options.member, "The member of a compound, with dots between nested names"});
  arguments.push_back({"--raw", &options.raw, "The stored numbers, with no unpacking and no missing cells"});
  arguments.push_back({"--version", &options.version, "A version from the history, in place of the latest"});
  return arguments;
}

}  // namespace slope::tool
