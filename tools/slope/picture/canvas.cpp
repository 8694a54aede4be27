#include "picture/canvas.hpp"

#include <png.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/text.hpp"
#include "picture/font.hpp"

namespace slope::tool {
namespace {

std::uint8_t to_srgb(double linear) {
  const double value = std::clamp(linear, 0.0, 1.0);
  return static_cast<std::uint8_t>(
      std::lround(255 * (value < 0.0031308 ? 12.92 * value : 1.055 * std::pow(value, 1 / 2.4) - 0.055)));
}

}  // namespace

// A spiral through the Oklab colour space, in which equal distances look equally far.
Colour scale_colour(double fraction) {
  const double lightness = 0.27 + 0.66 * fraction, hue = (310 - 205 * fraction) * std::numbers::pi / 180;
  const double chroma = 0.085 + 0.38 * std::pow(fraction - 0.42, 2) * (fraction < 0.42 ? 0.6 : 0.75);
  const double a = chroma * std::cos(hue), b = chroma * std::sin(hue);
  const double l = std::pow(lightness + 0.3963378 * a + 0.2158038 * b, 3);
  const double m = std::pow(lightness - 0.1055613 * a - 0.0638542 * b, 3);
  const double s = std::pow(lightness - 0.0894842 * a - 1.2914855 * b, 3);
  return {to_srgb(4.0767417 * l - 3.3077116 * m + 0.2309699 * s),
          to_srgb(-1.2684380 * l + 2.6097574 * m - 0.3413194 * s),
          to_srgb(-0.0041961 * l - 0.7034186 * m + 1.7076147 * s)};
}

Canvas::Canvas(int width, int height)
    : width_(width), height_(height), pixels_(static_cast<std::size_t>(width) * height, {255, 255, 255}) {}

void Canvas::rectangle(int x, int y, int width, int height, Colour colour) {
  for (int row = std::max(y, 0); row < std::min(y + height, height_); ++row)
    for (int column = std::max(x, 0); column < std::min(x + width, width_); ++column)
      pixels_[static_cast<std::size_t>(row) * width_ + column] = colour;
}

void Canvas::write(int x, int y, const std::string& text) {
  for (const Lettering::Dot& dot : lettering_of(text).dots) {
    if (x + dot.x < 0 || x + dot.x >= width_ || y + dot.y < 0 || y + dot.y >= height_) continue;
    const auto mixed = [&](int paper, int pen) {
      return static_cast<std::uint8_t>(paper + (pen - paper) * dot.cover / 255);
    };
    Colour& pixel = pixels_[static_cast<std::size_t>(y + dot.y) * width_ + x + dot.x];
    pixel = {mixed(pixel.red, ink.red), mixed(pixel.green, ink.green), mixed(pixel.blue, ink.blue)};
  }
}

std::vector<std::uint8_t> Canvas::png() const {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = width_;
  image.height = height_;
  image.format = PNG_FORMAT_RGB;
  image.flags = PNG_IMAGE_FLAG_FAST;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::vector<std::uint8_t> bytes(size);
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, pixels_.data(), 0, nullptr) == 0)
    detail::fail("cannot encode the picture: ", image.message);
  bytes.resize(size);
  return bytes;
}

}  // namespace slope::tool
