#include "versions/damage.hpp"

#include <algorithm>
#include <slope/detail/files.hpp>

#include "core/text.hpp"
#include "open/catalog.hpp"
#include "versions/version_writer.hpp"
#include "write/resized.hpp"

namespace slope::detail::saving {

std::vector<std::uint64_t> current_checksums(const std::string& path, const std::string& name, Type type,
                                             const ChunkGrid& grid) {
  DatasetInfo now;
  comm::together([&] { now = inspect_dataset(path, name); });
  if (now.type != type || std::ssize(now.shape) != grid.shape.axes() || grid.chunk.empty()) return {};
  Pass pass({resized(open(type, path, name, {.raw = true}), grid.shape)},
            {.title = "check " + path, .granule = grid.chunk});
  Workspaces workspaces;
  VersionWriter writer({.grid = grid}, workspaces);
  run_writers(pass, {&writer}, nullptr, 0);
  return writer.new_checksums();
}

std::vector<Index> spoiled_versions(const Tree& file, const saved::History& history,
                                    const std::vector<std::uint64_t>& current) {
  const std::vector<std::uint64_t> expected = history.checksums(file);
  if (current == expected) return {};
  const auto is_sound = [&](const Index& version) {
    const std::vector<bool> shared = history.ancestry(file, history.position_of(version)).shared;
    for (std::size_t n = 0; n < shared.size(); ++n)
      if (shared[n] && (current.empty() || current[n] != expected[n])) return false;
    return true;
  };
  // A version reaches the latest only through all those between, so the sound ones come first.
  return {std::ranges::partition_point(history.older, is_sound), history.older.end()};
}

void mark_spoiled(Draft& file, const saved::History& history, const std::vector<std::uint64_t>& current) {
  const std::vector<Index> versions = spoiled_versions(file, history, current);
  for (const Index version : versions) file.set_attributes(history.group(version), {{"damaged", 1}});
  warn_of_damage(history, versions);
}

void warn_of_damage(const saved::History& history, const std::vector<Index>& versions) {
  if (versions.empty()) return;
  warn(text("another program changed the latest version of '", history.name, "' in '", history.path,
            "', and with it the older ones that share its cells: ", saved::list_text(versions)));
}

}  // namespace slope::detail::saving
