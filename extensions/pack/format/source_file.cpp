#include "pack/format/source_file.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "core/file.hpp"

namespace slope::detail::pack {

namespace fs = std::filesystem;

std::string resolved_path(const std::string& path) {
  std::error_code error;
  const fs::path absolute = fs::absolute(path, error), resolved = fs::weakly_canonical(absolute, error);
  return error ? absolute : resolved;
}

std::string written_path(const std::string& path) {
  std::error_code error;
  const fs::path absolute = fs::absolute(path, error);
  // Only the file system knows where `..` leads after a link.
  return std::ranges::find(absolute, "..") == absolute.end() ? absolute.lexically_normal().string()
                                                             : resolved_path(path);
}

std::optional<Fingerprint> fingerprint_of(const std::string& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) {
    if (errno == ENOENT || errno == ENOTDIR) return std::nullopt;
    fail_with_errno("examine", path);
  }
  const auto nanoseconds = [](const timespec& time) {
    return Index{time.tv_sec} * 1'000'000'000 + time.tv_nsec;
  };
  return Fingerprint{status.st_size, nanoseconds(status.st_mtim), nanoseconds(status.st_ctim)};
}

}  // namespace slope::detail::pack
