#include "coordinates/netcdf_names.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cctype>

#include "comm/collective.hpp"
#include "coordinates/paths.hpp"
#include "core/convert.hpp"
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

/// Why netCDF's tools cannot even list a file that has this name in it. Empty when they can.
std::string why_unreadable(const std::string& name) {
  if (name.empty() || name.size() > longest_name) return text("netCDF allows 1 to ", longest_name, " bytes");
  if (name[0] == ' ' || is_control(name[0])) return "netCDF allows no space or control character in front";
  return "";
}

}  // namespace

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
                                 const std::map<std::string, std::string>& new_names) {
  std::string words;
  for (std::string word : split(attribute.text, " \t\n")) {
    const bool is_key = word.ends_with(':');
    if (is_key) word.pop_back();
    if (!is_key || attribute.name == "grid_mapping")
      word = new_names.contains(leaf_of(word)) ? new_names.at(leaf_of(word)) : "";
    if (word.empty()) return std::nullopt;
    words += (words.empty() ? "" : " ") + word + (is_key ? ":" : "");
  }
  return words.empty() ? std::nullopt : std::optional(Attribute(attribute.name, words));
}

bool is_reserved_attribute(std::string_view name) {
  constexpr std::array names{"CLASS",
                             "NAME",
                             "DIMENSION_LIST",
                             "DIMENSION_LABELS",
                             "REFERENCE_LIST",
                             "_nc3_strict",
                             "_NCProperties",
                             "_IsNetcdf4",
                             "_SuperblockVersion",
                             "_Format",
                             "_Codecs",
                             "_ARRAY_DIMENSIONS"};
  return std::ranges::find(names, name) != names.end() || name.starts_with("_Netcdf4") ||
         name.starts_with("slope_");
}

bool is_portable_attribute(std::string_view name) {
  // These speak of the type or the chunks in which the cells were stored.
  return !is_reserved_attribute(name) && !name.starts_with("MATLAB_") && !name.starts_with("_Quantize") &&
         name != "_ChunkSizes";
}

void check_attributes(const Attributes& attributes, Type type) {
  for (const Attribute& attribute : attributes) {
    const std::string& name = attribute.name;
    const bool is_odd =
        std::ranges::any_of(name, [](unsigned char letter) { return letter < ' ' || letter == '/'; });
    if (is_odd) fail("'", name, "' cannot name an attribute: netCDF allows no slash or control character");
    if (const std::string why = why_unreadable(name); !why.empty())
      fail("'", name, "' cannot name an attribute: ", why);
    if (is_reserved_attribute(name))
      fail("the attribute '", name, "' is kept by HDF5, netCDF or Slope itself; choose another name");
    if (name == "history" && !attribute.is_text) fail("the attribute 'history' must be a text");
    if (name == "_FillValue" && (attribute.numbers.size() != 1 || !convert(attribute.numbers[0], type)))
      fail("the attribute '_FillValue' must be one number that fits ", type);
  }
}

void check_name(const std::string& name) {
  for (const std::string& step : split(name, "/")) {
    if (const std::string why = why_unreadable(step); !why.empty())
      fail("'", step, "' cannot name a dataset or group: ", why);
    if (!step.starts_with(legal_name(step)) && comm::rank() == 0)
      warn(text("netCDF's tools can read the name '", step, "', but not copy it; they could '",
                legal_name(step), "'"));
  }
}

}  // namespace slope::detail
