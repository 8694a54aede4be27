/// Turns text into shades, with FreeType and a font that is built into the program.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace slope::tool {

/// The height of a capital letter, in pixels.
constexpr int letter_height = 14;

struct Lettering {
  /// A pixel that the text covers by `cover` / 255. `y` counts down from the top of a capital letter.
  struct Dot {
    int x, y;
    std::uint8_t cover;
  };
  std::vector<Dot> dots;
  int width = 0;
};

/// One line of UTF-8. A byte that is no part of such a character counts as Latin-1, as older files have it.
Lettering lettering_of(const std::string& text);

}  // namespace slope::tool
