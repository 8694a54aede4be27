/// The two halves of a translation, as the commands use them.
#pragma once

#include "command.hpp"
#include "frontend/frontend.hpp"

namespace slope::tool {

/// What the command line asks for, and the arguments that all commands fill it from.
inline frontend::Request request;
inline const Argument source_file{"FILE", &request.file, "a C++ file with UDFs", true};
inline const Argument fast_math{"--fast-math", &request.fast_math,
                                "allow FMA, reassociation and vector maths, which change the last bits"};

/// Adds what finds Slope's own headers. Nothing after an error, which has been printed.
std::optional<frontend::Translation> analyse(frontend::Request request);

/// The text of the translated file, which will be called `output`.
std::string generate(const frontend::Translation& translation, const std::string& output);

}  // namespace slope::tool
