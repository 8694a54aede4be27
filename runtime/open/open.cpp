// `open`, `open_all` and `open_stack`. Every rank knows all the files, so that any rank can read any box.
#include "open/open.hpp"

#include "comm/collective.hpp"
#include "coordinates/paths.hpp"
#include "core/hash.hpp"
#include "graph/array_data.hpp"
#include "join/join.hpp"
#include "open/file_node.hpp"
#include "open/file_pattern.hpp"
#include "open/read_labels.hpp"
#include "storage/cells/chunk_cache.hpp"
#include "storage/files/transcript.hpp"

namespace slope::detail {
namespace {

/// It holds no device or inode, which differ between the nodes of a cluster, and no folder, which may move.
std::uint64_t origin_of(const Variable& variable, const OpenOptions& options) {
  std::uint64_t files = 0;
  for (const InputFilePtr& file : variable.files)
    files += hash_of(leaf_of(file->path()), file->size(), file->stamp().modified_ns);
  return hash_of(files, variable.path, options.member, options.raw, variable.cells->shape()) | 1;
}

/// Ranks that saw different files would plan different passes, and wait for each other for ever.
Handle agreed(const Handle& array, const std::string& path, const std::string& name) {
  if (comm::ranks() == 1) return array;
  const std::vector<std::uint64_t> mine{array->origin, hash_of(array->node->shape())};
  const auto first = comm::from_bytes<std::uint64_t>(comm::broadcast(comm::to_bytes(mine)));
  comm::together([&] {
    if (first[1] != mine[1])
      fail("'", name, "' in '", path, "' has another shape on rank ", comm::rank(),
           " than on rank 0; all ranks must see the same file");
  });
  auto result = std::make_shared<ArrayData>(*array);
  result->origin = first[0];
  return result;
}

/// Only several ranks need the words.
void agree_to_open(const char* verb, Type type, const std::string& path, const std::string& name,
                   const OpenOptions& options) {
  if (comm::ranks() == 1) return;
  const DatasetRequest request{full_path(path), name, {options.member}, options.version};
  comm::agree(verb, text(request.title(), options.raw ? " raw" : "", " as ", type));
}

}  // namespace

Handle open_here(Type type, const std::string& path, const std::string& name, const OpenOptions& options) {
  const DatasetRequest request{path, name, {options.member, type}, options.version};
  return naming("open", request, [&] {
    const LibraryLock lock;
    const ReadScope reading;
    const Variable variable = find_variable(request);
    const Type stored = variable.cells->type();
    Decoding decoding =
        options.raw ? Decoding(stored) : Decoding(stored, variable.attributes, variable.has_default_fill);
    if (decoding.is_packed() && !is_floating(type))
      fail("it is packed with scale_factor or add_offset, which ", type,
           " cannot hold; open it as float or double, or with .raw = true");
    for (const std::string& doubt : decoding.doubts())
      warn_once(name + doubt, text(request.title(), ": ", doubt));
    return make_array(file_node(request, variable, std::move(decoding), type),
                      read_labels(variable, options.raw), origin_of(variable, options));
  });
}

Handle open(Type type, const std::string& path, const std::string& name, const OpenOptions& options) {
  Handle array;
  agree_to_open("opens", type, path, name, options);
  share_opening(1, [&](Index) { array = open_here(type, path, name, options); });
  return agreed(array, path, name);
}

namespace {

std::vector<Handle> open_each(Type type, const std::string& glob, const std::string& name,
                              const OpenOptions& options) {
  std::string paths;
  comm::on_root([&] {
    for (const std::string& path : files_matching(glob)) paths += path + '\0';
  });
  paths = comm::broadcast(std::move(paths));
  const std::vector<std::string> files = split(paths, std::string_view("\0", 1));
  std::vector<Handle> arrays(files.size());
  share_opening(std::ssize(files), [&](Index n) { arrays[n] = open_here(type, files[n], name, options); });
  return arrays;
}

}  // namespace

Handle open_all(Type type, const std::string& glob, const std::string& name, const OpenOptions& options) {
  agree_to_open("joins", type, glob, name, options);
  return agreed(join_series(open_each(type, glob, name, options)), glob, name);
}

Handle open_stack(Type type, const std::string& glob, const std::string& name, const OpenOptions& options) {
  agree_to_open("stacks", type, glob, name, options);
  return agreed(join_stack(open_each(type, glob, name, options)), glob, name);
}

}  // namespace slope::detail
