// `slope versions`, `diff` and `prune`: the commands on the history of a dataset.
#include "versions/versions.hpp"

#include <algorithm>
#include <filesystem>
#include <iomanip>
#include <iostream>
#include <nlohmann/json.hpp>

#include "comm/collective.hpp"
#include "command.hpp"
#include "core/text.hpp"
#include "printable.hpp"

namespace slope::tool {
namespace {

using namespace detail;
using saving::Difference;
using saving::VersionInfo;

std::string path, name;
bool as_json = false;
Index from = 0, to = 0;
std::vector<Index> doomed;

const Argument file_argument{"FILE", &path, "An HDF5 or netCDF-4 file", true};
const Argument name_argument{"NAME", &name, "The dataset", true};

void print_json(const std::vector<VersionInfo>& versions) {
  auto list = nlohmann::ordered_json::array();
  for (const VersionInfo& info : versions)
    list.push_back(
        {{"version", info.version}, {"time", info.time}, {"message", info.message}, {"bytes", info.bytes}});
  std::cout << list.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) << '\n';
}

void print_table(const std::vector<VersionInfo>& versions) {
  const auto array_of = [](const VersionInfo& info) {
    return text(info.type, " ", info.shape.size() > max_axes ? "" : text(Coords(info.shape)));
  };
  std::size_t width = 0;
  for (const VersionInfo& info : versions) width = std::max(width, array_of(info).size());
  const auto row = [&](auto version, auto time, auto bytes, auto array, const std::string& message) {
    std::cout << std::right << std::setw(7) << version << "  " << std::left << std::setw(20)
              << printable(time) << "  " << std::right << std::setw(10) << bytes << "  " << std::left
              << std::setw(message.empty() ? 0 : static_cast<int>(width) + 2) << array << printable(message)
              << '\n';
  };
  row("version", "time", "stored", "array", "message");
  for (const VersionInfo& info : versions)
    row(info.version, info.time, bytes_text(info.bytes), array_of(info),
        (info.is_damaged ? "[damaged] " : "") + info.message);
}

int versions() {
  const std::vector<VersionInfo> list = saving::list_versions(path, name);
  if (comm::rank() == 0) (as_json ? print_json : print_table)(list);
  return 0;
}

/// `[3:5, 0:10]`
std::string slices(const Box& box) {
  std::string list;
  for (int axis = 0; axis < box.axes(); ++axis)
    list += text(axis > 0 ? ", " : "", box.start[axis], ":", box.stop(axis));
  return "[" + list + "]";
}

int diff() {
  const Difference found = saving::compare_versions(path, name, from, to);
  if (comm::rank() != 0) return 0;
  const bool same_shape = found.shapes[0] == found.shapes[1];
  if (found.types[0] != found.types[1])
    std::cout << "type: " << found.types[0] << " -> " << found.types[1] << '\n';
  if (!same_shape) std::cout << "shape: " << found.shapes[0] << " -> " << found.shapes[1] << '\n';
  std::cout << found.changed << " of " << found.compared << (same_shape ? "" : " common")
            << " cells differ\n";
  if (found.changed == 0) return 0;
  std::cout << "within: " << slices(found.bounds) << '\n';
  if (const auto& cell = found.largest)
    std::cout << "largest change: " << std::setprecision(7) << cell->change << " at " << cell->position
              << ", from " << cell->before << " to " << cell->after << '\n';
  if (found.changed_to_or_from_nan > 0)
    std::cout << "to or from NaN: " << found.changed_to_or_from_nan << '\n';
  return 0;
}

int prune() {
  std::error_code error;
  const auto size = [&] { return bytes_text(static_cast<Index>(std::filesystem::file_size(path, error))); };
  const std::string before = size();
  saving::prune(path, name, doomed);
  if (comm::rank() == 0) std::cout << path << ": " << before << " -> " << size() << '\n';
  return 0;
}

const Registration versions_command({
    .name = "versions",
    .summary = "Lists the versions of a dataset, and checks that no other program has changed them.",
    .examples = "  slope versions out.h5 fronts",
    .arguments = {file_argument, name_argument, {"--json", &as_json, "Prints JSON"}},
    .run = versions,
});

const Registration diff_command({
    .name = "diff",
    .summary = "Says how many cells differ between two versions, where, and by how much.",
    .examples = "  slope diff out.h5 fronts 0 3",
    .arguments =
        {file_argument, name_argument, {"J", &from, "A version", true}, {"K", &to, "Another version", true}},
    .run = diff,
});

const Registration prune_command({
    .name = "prune",
    .summary = "Removes old versions, and rewrites the file to give their space back.",
    .examples = "  slope prune out.h5 fronts 1 2",
    .arguments = {file_argument, name_argument, {"K", &doomed, "The versions to remove", true}},
    .run = prune,
});

}  // namespace
}  // namespace slope::tool
