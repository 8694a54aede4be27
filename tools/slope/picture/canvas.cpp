#include "picture/canvas.hpp"

#include <png.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <string_view>

#include "core/text.hpp"

namespace slope::tool {
namespace {

/// ASCII from the space on. Each digit, in base 32, is a row of five dots, from the top.
constexpr std::array<std::string_view, 95> glyphs{
    "",          "4444404", "AA",        "0AVAVA",   "4FKE5U4",  "PP248JJ", "8KK8LID", "44",      "2488842",
    "8422248",   "0LEEL",   "044V44",    "00000448", "000F",     "0000004", "122488G", "EHHHHHE", "4CK444V",
    "EH168GV",   "EH161HE", "26AIV22",   "VGU11HE",  "EGGUHHE",  "V122444", "EHHEHHE", "EHHF11E", "0040004",
    "00400448",  "03CGC3",  "00V0V",     "0O616O",   "EH16404",  "EHNLNGF", "4AHHVHH", "UHHUHHU", "FGGGGGF",
    "UHHHHHU",   "VGGUGGV", "VGGUGGG",   "FGGJHHF",  "HHHVHHH",  "E44444E", "11111HE", "HIKSIHH", "GGGGGGV",
    "HRLLHHH",   "HPPLJJH", "ERHHHRE",   "UHHUGGG",  "EHHHHLE1", "UHHUIHH", "FGGE11U", "V444444", "HHHHHHE",
    "HHHAAA4",   "HHHLLRH", "HHA4AHH",   "HHA4444",  "V1248GV",  "E88888E", "G884221", "E22222E", "4AH",
    "0000000V",  "84",      "00E1FHF",   "GGUHHHU",  "00FGGGF",  "11FHHHF", "00EHVGF", "78U8888", "00FHHHF1E",
    "GGUHHHH",   "40C444E", "20622222C", "GGHISIH",  "C444443",  "00ULLLL", "00UHHHH", "00EHHHE", "00UHHHUGG",
    "00FHHHF11", "00NOGGG", "00FGE1U",   "88U8887",  "00HHHHF",  "00HHAA4", "00HLLLA", "00HA4AH", "00HHHHF1E",
    "00V248V",   "6448446", "4444444",   "C44244C",  "008L2"};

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
  for (const unsigned char letter : text) {
    if ((letter & 0xc0) == 0x80) continue;  // the rest of a character in UTF-8
    int top = y;
    for (const char digit : glyphs[(letter >= ' ' && letter <= '~' ? letter : '?') - ' ']) {
      const int dots = digit <= '9' ? digit - '0' : digit - 'A' + 10;
      for (int n = 0; n < 5; ++n)
        if ((dots >> (4 - n) & 1) != 0) rectangle(x + 2 * n, top, 2, 2, {40, 40, 40});
      top += 2;
    }
    x += letter_width;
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
