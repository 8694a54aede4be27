#include "cache.hpp"

#include <sstream>

namespace slope::tool {

namespace fs = std::filesystem;

fs::path cache_folder() {
  const char *cache = std::getenv("XDG_CACHE_HOME"), *home = std::getenv("HOME");
  if (cache != nullptr && *cache == '/') return fs::path(cache) / "slope";
  if (home == nullptr)
    throw std::runtime_error(
        "neither XDG_CACHE_HOME nor HOME is set, so there is no place for built programs");
  return fs::path(home) / ".cache" / "slope";
}

std::string key_of(const Words& recipe) {
  std::string lines;
  for (const std::string& word : recipe) lines += word + '\n';
  return std::to_string(std::hash<std::string>{}(lines));
}

std::string stamps_of(const Words& files) {
  std::ostringstream stamps;
  for (const std::string& file : files) {
    std::error_code ignored;
    stamps << fs::last_write_time(file, ignored).time_since_epoch().count() << ':'
           << fs::file_size(file, ignored) << ' ' << file << '\n';
  }
  return stamps.str();
}

std::optional<Words> unchanged_files(const std::string& stamps) {
  Words files;
  std::istringstream lines(stamps);
  for (std::string line; std::getline(lines, line);) files.push_back(line.substr(line.find(' ') + 1));
  return !files.empty() && stamps_of(files) == stamps ? std::optional(files) : std::nullopt;
}

}  // namespace slope::tool
