#include "versions/decision.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "graph/array_data.hpp"
#include "history/history.hpp"
#include "storage/files/marks.hpp"
#include "write/storage_choice.hpp"

namespace slope::detail::saving {
namespace {

using Kind = TreeEntry::Kind;

/// The dataset or the link that has the name. A link is replaced unfollowed.
TreeEntry find_existing(const Tree& file, const std::string& subject, const std::string& name) {
  for (std::size_t slash = name.find('/'); slash != std::string::npos; slash = name.find('/', slash + 1)) {
    const std::string group = name.substr(0, slash);
    if (!file.has(group)) return {};
    if (file.target(group).kind != Kind::group) fail(subject, ": '", group, "' is not a group in that file");
  }
  const TreeEntry entry = file.entry(name);
  if (entry.kind == Kind::group || entry.kind == Kind::type)
    fail(subject, ": a ", entry.kind == Kind::group ? "group" : "type", " has that name; choose another");
  return entry;
}

bool is_slopes(const Tree& file, const std::string& name) {
  return file.has_attribute(name, saved::save_attribute) || file.examine(name).is_slopes_coordinate;
}

}  // namespace

Decision decide(const Tree& file, const std::string& path, const std::vector<NamedArray>& arrays,
                std::size_t n, const SaveOptions& options) {
  const std::string &name = arrays[n].name, subject = text("cannot save '", name, "' to '", path, "'");
  const std::string old_versions = text(saved::versions_group, "/", name),
                    data = text(saved::data_group, "/", name);
  const Node& node = *arrays[n].array->node;
  const TreeEntry entry = find_existing(file, subject, name);
  const bool exists = entry.kind != Kind::absent, is_dataset = entry.kind == Kind::dataset;
  if (is_dataset) saved::check_format_number(file.integer_of(name, saved::format_attribute, 0), path);
  const auto history = saved::History::find(file, path, name);

  if (entry.names == 1 && !history)
    if (const std::string other = saved::versioned_name(file, name); other != name)
      fail(subject, ": a link makes it the same dataset as '", other,
           "', which has versions; save it under that name");
  Decision decision;
  decision.method = history && options.versions == Versions::none ? Versions::automatic : options.versions;
  if (decision.method == Versions::none) {
    if (exists && !options.overwrite && !(is_dataset && is_slopes(file, name)))
      fail(subject, ": it has a ", is_dataset ? "dataset" : "link",
           " of that name that Slope did not write; set ",
           ".overwrite = true to replace it, or .versions to keep it as version 0");
    decision.storage = choose_storage(arrays, n, options, false, std::nullopt);
    decision.fate = exists ? Fate::dropped : Fate::absent;
    if (entry.names == 1) decision.freed = std::max<Index>(file.stored_bytes(name), 1);
    return decision;
  }

  if (options.layout != Layout::single)
    fail(subject, ": it has versions there, and versions need Layout::single");
  if (history && !is_dataset)
    fail(subject, ": another program removed its latest version, which the older ones need; remove '",
         old_versions, "' and '", data, "' too, or choose another name");
  if (exists && !is_dataset) fail(subject, ": that name is a link, which can have no versions");
  for (const std::string& group : {old_versions, data})
    if (!history && file.has(group))
      fail(subject, ": its versions would go into '", group, "', which Slope did not write");
  if (history && !history->older.empty()) {
    decision.is_shared = !history->step(file, history->older.back()).is_full();
    decision.saved_type = history->type;
    decision.saved_grid = history->grid;
  }

  const std::optional<Storage> before = is_dataset ? file.chunked_storage(name) : std::nullopt;
  decision.storage = choose_storage(arrays, n, options, true, before);
  if (!exists) return decision;
  // To be compared, it must be readable as cells of the new kind, and then be deleted or changed with no
  // loss.
  const StoredDataset old = file.examine(name);
  const bool is_comparable = node.axes() > 0 && std::ssize(old.shape) == node.axes() &&
                             old.type == node.type() && Coords(old.shape).product() > 0 && entry.names == 1 &&
                             file.owns_cells(name);
  decision.fate = is_comparable ? Fate::compared : Fate::kept_whole;
  if (!is_comparable) return decision;
  decision.old_shape = Coords(old.shape);
  decision.in_place = before && before->chunk == decision.storage.chunk &&
                      before->gzip_level == decision.storage.gzip_level &&
                      (before->resizable || before->shape == node.shape());
  if (decision.in_place)
    decision.storage.fill = before->fill;
  else
    decision.freed = file.stored_bytes(name);
  return decision;
}

}  // namespace slope::detail::saving
