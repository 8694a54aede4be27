/// Makes text from a file fit to print.
#pragma once

#include <algorithm>
#include <string>

namespace slope::tool {

/// Keeps a value on its line, and a file's control characters away from the terminal.
inline std::string printable(std::string value) {
  std::ranges::replace_if(value, [](unsigned char letter) { return letter < ' ' || letter == 127; }, ' ');
  return value;
}

}  // namespace slope::tool
