/// Taking text apart.
#pragma once

#include <string>
#include <vector>

namespace slope::detail {

/// The parts between any of `separators`, without empty ones.
std::vector<std::string> split(std::string_view text, std::string_view separators);

std::string lower_case(std::string text);

}  // namespace slope::detail
