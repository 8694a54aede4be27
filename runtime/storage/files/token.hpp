/// Names that no other save has.
#pragma once

#include <string>

namespace slope::detail::saving {

/// 16 random hexadecimal digits.
std::string new_token();

}  // namespace slope::detail::saving
