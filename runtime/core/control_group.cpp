#include "core/control_group.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace slope::detail {
namespace {

namespace fs = std::filesystem;

bool lists(const std::string& commas, const std::string& word) {
  return ("," + commas + ",").find("," + word + ",") != std::string::npos;
}

/// The kernel writes a space in a path as `\040`.
std::string unescaped(std::string path) {
  for (std::size_t at = 0; (at = path.find('\\', at)) != std::string::npos && at + 3 < path.size(); ++at)
    path.replace(at, 4, 1, static_cast<char>(std::strtol(path.substr(at + 1, 3).c_str(), nullptr, 8)));
  return path;
}

/// The folder in which a hierarchy of groups appears, and the path of `group` from there. A container may
/// see only a branch. Version 2 has one hierarchy, which an empty `controller` stands for.
std::pair<fs::path, fs::path> locate(const fs::path& group, const std::string& controller) {
  std::pair<fs::path, fs::path> found{"/sys/fs/cgroup/" + controller, group.relative_path()};
  std::ifstream mounts("/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::istringstream words(line);
    std::string word, branch, folder, type, options;
    words >> word >> word >> word >> branch >> folder;
    while (words >> word && word != "-") continue;
    words >> type >> word >> options;
    if (controller.empty() ? type != "cgroup2" : type != "cgroup" || !lists(options, controller)) continue;
    const fs::path below = group.lexically_relative(unescaped(branch));
    if (!below.empty() && *below.begin() != "..") return {unescaped(folder), below == "." ? "" : below};
  }
  return found;
}

/// Of the groups that this process is in, directly or not, and that `controller` may limit.
std::vector<fs::path> folders_for(const std::string& controller) {
  std::vector<fs::path> folders;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string number, controllers, group; std::getline(groups, number, ':') &&
                                               std::getline(groups, controllers, ':') &&
                                               std::getline(groups, group);) {
    if (!controllers.empty() && !lists(controllers, controller)) continue;
    auto [top, below] = locate(group, controllers.empty() ? "" : controller);
    for (; !below.empty(); below = below.parent_path()) folders.push_back(top / below);
    folders.push_back(top);
  }
  return folders;
}

}  // namespace

std::vector<CpuQuota> cpu_quotas() {
  std::vector<CpuQuota> quotas;
  for (const fs::path& folder : folders_for("cpu")) {
    // No quota is "max" in version 2, and -1 in version 1.
    Index quota = 0, period = 0;
    if (!(std::ifstream(folder / "cpu.max") >> quota >> period)) {
      std::ifstream(folder / "cpu.cfs_quota_us") >> quota;
      std::ifstream(folder / "cpu.cfs_period_us") >> period;
    }
    if (quota <= 0 || period <= 0) continue;
    struct stat status{};
    quotas.push_back({stat(folder.c_str(), &status) == 0 ? status.st_ino : 0, (quota - 1) / period + 1});
  }
  return quotas;
}

std::optional<Index> memory_limit() {
  std::optional<Index> tightest;
  for (const fs::path& folder : folders_for("memory"))
    for (const char* name : {"memory.max", "memory.limit_in_bytes"})
      if (Index limit = 0; std::ifstream(folder / name) >> limit)
        tightest = std::min(tightest.value_or(limit), limit);
  return tightest;
}

}  // namespace slope::detail
