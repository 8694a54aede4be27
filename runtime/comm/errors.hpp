/// Putting an exception into words.
#pragma once

#include <exception>
#include <string>

namespace slope::detail {

/// Its `what()`, or a description of one that has none.
std::string describe(const std::exception_ptr& error);

}  // namespace slope::detail
