#include "coordinates/netcdf_names.hpp"

#include <algorithm>
#include <bit>
#include <cctype>

#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "core/words.hpp"

namespace slope::detail {
namespace {

/// netCDF states 256, but cuts a name of that length short when it reads one.
constexpr std::size_t longest_name = 255, longest_suffix = 8;

bool is_control(unsigned char letter) { return letter < ' ' || letter == 127; }
bool continues_letter(unsigned char byte) { return (byte & 0xc0) == 0x80; }

/// The bytes of the UTF-8 letter that `rest` starts with, or 0 when it starts with none.
std::size_t letter_bytes(std::string_view rest) {
  const auto first = static_cast<unsigned char>(rest[0]);
  if (first < 0x80) return 1;
  const std::size_t bytes = std::countl_one(first);
  return first >= 0xc2 && first <= 0xf4 && bytes <= rest.size() &&
                 std::ranges::all_of(rest.substr(1, bytes - 1), continues_letter)
             ? bytes
             : 0;
}

}  // namespace

std::string why_unreadable(const std::string& name) {
  if (name.empty() || name.size() > longest_name) return text("netCDF allows 1 to ", longest_name, " bytes");
  if (name[0] == ' ' || is_control(name[0])) return "netCDF allows no space or control character in front";
  return "";
}

std::string legal_name(std::string name) {
  if (name.size() > longest_name - longest_suffix) name.resize(longest_name - longest_suffix);
  for (std::size_t at = 0; at < name.size();) {
    const std::size_t bytes = letter_bytes(std::string_view(name).substr(at));
    const auto letter = static_cast<unsigned char>(name[at]);
    const bool is_refused = is_control(letter) || letter == '/' || (at == 0 && std::isalnum(letter) == 0) ||
                            (at + 1 == name.size() && letter == ' ');
    if (bytes == 0 || (bytes == 1 && is_refused)) name[at] = '_';
    at += std::max<std::size_t>(bytes, 1);
  }
  return name;
}

bool names_variables(const Attribute& attribute) {
  return attribute.is_text && std::ranges::count(naming_attributes, attribute.name) > 0;
}

std::optional<Attribute> renamed(const Attribute& attribute,
                                 const std::function<std::string(const std::string&)>& rename) {
  std::string words;
  for (std::string word : split(attribute.text, " \t\n")) {
    const bool is_key = word.ends_with(':');
    if (is_key) word.pop_back();
    if (!is_key || attribute.name == "grid_mapping") word = rename(leaf_of(word));
    if (word.empty()) return std::nullopt;
    words += (words.empty() ? "" : " ") + word + (is_key ? ":" : "");
  }
  return words.empty() ? std::nullopt : std::optional(Attribute(attribute.name, words));
}

}  // namespace slope::detail
