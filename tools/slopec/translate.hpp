/// The two halves of a translation, as the commands use them.
#pragma once

#include "frontend/frontend.hpp"

namespace slope::tool {

/// Adds what finds Slope's own headers. Nothing after an error, which has been printed.
std::optional<frontend::Translation> analyse(frontend::Request request);

/// The text of the translated file, which will be called `output`.
std::string generate(const frontend::Translation& translation, const std::string& output);

}  // namespace slope::tool
