#include "picture/font.hpp"

#include <ft2build.h>
#include FT_FREETYPE_H

#include <algorithm>
#include <bit>

#include "core/text.hpp"

// A machine that makes plots need have no fonts.
asm(".pushsection .rodata\nslope_font_start: .incbin \"" SLOPE_FONT "\"\nslope_font_end:\n.popsection");
extern "C" [[gnu::visibility("hidden")]] const FT_Byte slope_font_start[], slope_font_end[];

namespace slope::tool {
namespace {

void check_font(FT_Error error) {
  if (error != 0) detail::fail("cannot draw text: FreeType reports error ", error);
}

FT_Face face() {
  static const FT_Face loaded = [] {
    constexpr int size = 19;  // which makes capitals `letter_height` high
    FT_Library library = nullptr;
    FT_Face made = nullptr;
    check_font(FT_Init_FreeType(&library));
    check_font(FT_New_Memory_Face(library, slope_font_start, slope_font_end - slope_font_start, 0, &made));
    check_font(FT_Set_Pixel_Sizes(made, 0, size));
    return made;
  }();
  return loaded;
}

char32_t take_character(std::string_view& text) {
  const auto first = static_cast<unsigned char>(text[0]);
  const std::size_t length = std::countl_one(first);
  const bool is_sequence =
      length >= 2 && length <= std::min<std::size_t>(4, text.size()) &&
      std::ranges::all_of(text.substr(1, length - 1), [](char byte) { return (byte & 0xc0) == 0x80; });
  char32_t character = is_sequence ? first & 0x7f >> length : first;
  for (std::size_t n = 1; is_sequence && n < length; ++n) character = character << 6 | (text[n] & 0x3f);
  text.remove_prefix(is_sequence ? length : 1);
  return character;
}

}  // namespace

Lettering lettering_of(const std::string& text) {
  Lettering result;
  for (std::string_view rest = text; !rest.empty();) {
    check_font(FT_Load_Char(face(), take_character(rest), FT_LOAD_RENDER | FT_LOAD_NO_BITMAP));
    const FT_GlyphSlotRec& glyph = *face()->glyph;
    for (int row = 0; row < static_cast<int>(glyph.bitmap.rows); ++row)
      for (int column = 0; column < static_cast<int>(glyph.bitmap.width); ++column)
        if (const std::uint8_t cover = glyph.bitmap.buffer[row * glyph.bitmap.pitch + column]; cover != 0)
          result.dots.push_back(
              {result.width + glyph.bitmap_left + column, letter_height - glyph.bitmap_top + row, cover});
    result.width += static_cast<int>(glyph.advance.x / 64);
  }
  return result;
}

}  // namespace slope::tool
