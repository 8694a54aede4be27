/// A picture in memory, with just enough drawing for a plot.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace slope::tool {

struct Colour {
  std::uint8_t red = 0, green = 0, blue = 0;
};

/// Of text and lines.
constexpr Colour ink{40, 40, 40};

/// From dark violet at 0 to light yellow at 1, rising evenly in perceived lightness.
Colour scale_colour(double fraction);

class Canvas {
 public:
  /// White.
  Canvas(int width, int height);

  /// Both clip at the canvas's edges. `x` and `y` are the top left corner.
  void rectangle(int x, int y, int width, int height, Colour colour);
  void write(int x, int y, const std::string& text);

  /// The bytes of a PNG file.
  std::vector<std::uint8_t> png() const;

 private:
  int width_, height_;
  std::vector<Colour> pixels_;
};

}  // namespace slope::tool
