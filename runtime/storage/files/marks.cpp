#include "storage/files/marks.hpp"

#include <sstream>

#include "core/convert.hpp"
#include "core/pending_file.hpp"
#include "core/text.hpp"

namespace slope::detail::saved {

void check_format_number(Index format, const std::string& path) {
  if (format > current_format)
    fail("'", path, "' was written in Slope's format ", format, ", and this release knows formats up to ",
         current_format, "; use a newer Slope");
}

void check_format(hid_t object, const std::string& path) {
  check_format_number(read_integer(object, format_attribute, current_format), path);
}

std::string plain_name(const std::string& name) {
  std::string plain, step;
  for (std::istringstream steps(name); std::getline(steps, step, '/');)
    if (!step.empty() && step != ".") plain += (plain.empty() ? "" : "/") + step;
  return plain;
}

std::string time_text(std::time_t time) {
  std::tm parts{};
  char buffer[40];
  if (gmtime_r(&time, &parts) == nullptr) return "";
  return {buffer, std::strftime(buffer, sizeof buffer, "%Y-%m-%dT%H:%M:%SZ", &parts)};
}

std::string parts_folder(const std::string& path) { return resolve_links(path) + ".parts"; }

std::string parts_index(const std::string& path) { return parts_folder(path) + "/index"; }

std::string read_text(hid_t object, const std::string& attribute) {
  const auto found = h5::read_attribute(object, attribute);
  return found ? found->text : "";
}

std::vector<Index> read_integers(hid_t object, const std::string& attribute) {
  std::vector<Index> integers;
  if (const auto found = h5::read_attribute(object, attribute))
    for (const Scalar& number : found->numbers)
      if (const auto integer = convert(number, Type::i64)) integers.push_back(integer->as<Index>());
  return integers;
}

Index read_integer(hid_t object, const std::string& attribute, Index otherwise) {
  const auto integers = read_integers(object, attribute);
  return integers.empty() ? otherwise : integers.front();
}

}  // namespace slope::detail::saved
