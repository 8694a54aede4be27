#include "storage/files/marks.hpp"

#include <iomanip>
#include <random>
#include <sstream>

#include "core/pending_file.hpp"
#include "core/text.hpp"

namespace slope::detail::saved {

void check_format_number(Index format, const std::string& path) {
  if (format > current_format)
    fail("'", path, "' was written in Slope's format ", format, ", and this release knows formats up to ",
         current_format, "; use a newer Slope");
}

std::string time_text(std::time_t time) {
  std::tm parts{};
  char buffer[40];
  if (gmtime_r(&time, &parts) == nullptr) return "";
  return {buffer, std::strftime(buffer, sizeof buffer, "%Y-%m-%dT%H:%M:%SZ", &parts)};
}

std::string parts_folder(const std::string& path) { return resolve_links(path) + ".parts"; }

std::string parts_index(const std::string& path) { return parts_folder(path) + "/index"; }

std::string new_token() {
  std::random_device source;
  std::ostringstream token;
  for (int n = 0; n < 2; ++n) token << std::hex << std::setfill('0') << std::setw(8) << source();
  return token.str();
}

}  // namespace slope::detail::saved
