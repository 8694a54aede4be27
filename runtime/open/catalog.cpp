#include "open/catalog.hpp"

#include <algorithm>
#include <filesystem>

#include "coordinates/netcdf_names.hpp"
#include "coordinates/paths.hpp"
#include "open/file_node.hpp"
#include "storage/cells/chunk_cache.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail {
namespace {

DatasetInfo describe(const Container& container, const std::string& name, const std::string& member) {
  DatasetInfo info = container.describe(name, member);
  std::erase_if(info.attributes,
                [](const Attribute& attribute) { return is_reserved_attribute(attribute.name); });
  return info;
}

/// A name that is in the list already stays as it is.
void list_into(std::vector<DatasetInfo>& list, const std::string& path) {
  const ContainerPtr container = open_container(path);
  const auto known = std::ssize(list);
  for (const std::string& name : container->names()) {
    if (std::ranges::count(list.begin(), list.begin() + known, name, &DatasetInfo::name) > 0) continue;
    try {
      list.push_back(describe(*container, name, ""));
    } catch (const Error& error) {
      list.emplace_back().name = name;
      list.back().problem = error.what();
    }
  }
}

}  // namespace

std::vector<DatasetInfo> list_datasets(const std::string& path) {
  const LibraryLock lock;
  const ReadScope reading;
  std::vector<DatasetInfo> list;
  std::error_code error;
  // A partitioned save leaves its datasets beside the file, and perhaps no file.
  const bool has_parts = std::filesystem::exists(saved::parts_index(path), error);
  if (!has_parts || std::filesystem::exists(path, error)) list_into(list, path);
  if (has_parts) list_into(list, saved::parts_index(path));
  std::ranges::sort(list, natural_less, &DatasetInfo::name);
  return list;
}

DatasetInfo inspect_dataset(const std::string& path, const std::string& name, const OpenOptions& options) {
  const DatasetRequest request{path, name, {options.member}, options.version};
  return naming("open", request, [&] {
    const LibraryLock lock;
    const ReadScope reading;
    const auto [container, found] = resolve(request);
    DatasetInfo info = describe(*container, found, options.member);
    if (!info.problem.empty()) fail(info.problem);
    return info;
  });
}

}  // namespace slope::detail
