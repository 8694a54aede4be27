#include "save/decision.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <filesystem>

#include "core/text.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "formats/hdf5/library/objects.hpp"
#include "graph/array_data.hpp"
#include "history/history.hpp"
#include "save/labelling.hpp"
#include "storage/files/marks.hpp"
#include "write/resized.hpp"

namespace slope::detail::saving {
namespace {

using h5::check;

const char* const examining = "cannot examine a dataset";

void check_options(const std::string& subject, const SaveOptions& options) {
  if (const int level = options.compression.gzip_level; level < 0 || level > 9)
    fail(subject, ": the level of gzip is ", level, ", and must be from 1 to 9");
  if (options.versions != Versions::none && options.layout != Layout::single)
    fail(subject, ": versions need Layout::single");
  if (std::ranges::any_of(options.chunks, [](Index extent) { return extent < 1; }))
    fail(subject, ": the chunks ", Coords(options.chunks), " must have at least one cell along each axis");
}

bool is_named_like_a_file(const std::string& name) {
  return std::ranges::any_of(std::array{".nc", ".nc4", ".h5", ".hdf5"},
                             [&](const char* end) { return name.ends_with(end); });
}

bool is_within(const std::string& name, const std::string& group) {
  return (name + "/").starts_with(group + "/");
}

/// Larger chunks need fewer calls of HDF5, and smaller ones spread better over threads.
constexpr Index chunk_bytes = 256 << 10;

/// As many chunks, with little left over at the array's rim.
Coords evened(Coords chunk, const Coords& shape) {
  for (int axis = 0; axis < shape.axes(); ++axis)
    if (shape[axis] > 0) chunk[axis] = ceil_div(shape[axis], ceil_div(shape[axis], chunk[axis]));
  return chunk;
}

/// The same for all arrays of one shape, so that one pass can write them.
Coords chosen_chunk(const std::vector<NamedArray>& arrays, const Coords& shape, const SaveOptions& options,
                    bool has_versions) {
  Index cell_bytes = 1;
  const Profile* leader = nullptr;
  for (const NamedArray& named : arrays) {
    const Node& node = *named.array->node;
    if (node.shape() != shape) continue;
    cell_bytes = std::max(cell_bytes, size_of(node.type()));
    if (leader == nullptr || (node.profile().background && !leader->background)) leader = &node.profile();
  }
  // The input's own chunks are decoded once, and its holes stay holes.
  if (leader->file_chunk.axes() == shape.axes() &&
      (leader->background || (leader->whole_chunks && !has_versions))) {
    const Coords chunk = overlap(leader->file_chunk, shape);
    if (const Index bytes = chunk.product() * cell_bytes; bytes >= 16 << 10 && bytes <= 4 << 20) return chunk;
  }
  if (has_versions || options.compression.gzip_level > 0 || leader->background)
    return default_chunk(shape, cell_bytes);
  // Only an unlimited axis calls for chunks. Bands of whole rows are written and read as if there were none.
  return evened(contiguous_piece(shape, chunk_bytes / cell_bytes), shape);
}

/// What the options ask for. What they leave open is taken from `before`, the latest version.
Storage choose_storage(const std::vector<NamedArray>& arrays, std::size_t n, const SaveOptions& options,
                       bool has_versions, const std::optional<Storage>& before) {
  const Node& node = *arrays[n].array->node;
  Storage storage{node.type(), node.shape()};
  if (node.axes() == 0 || (node.shape().product() == 0 && !has_versions)) return storage;
  storage.gzip_level =
      options.compression.gzip_level == 0 && before ? before->gzip_level : options.compression.gzip_level;
  storage.fill = node.profile().background;
  storage.resizable = has_versions;
  if (options.layout == Layout::single) storage.unlimited = unlimited_axes(*arrays[n].array);
  if (!options.chunks.empty()) {
    storage.chunk = Coords(options.chunks).trailing(node.axes(), 1);
    if (!has_versions) storage.chunk = overlap(storage.chunk, storage.shape);
  } else if (storage.gzip_level > 0 || storage.fill || has_versions || storage.unlimited != 0) {
    storage.chunk = chosen_chunk(arrays, storage.shape, options, has_versions);
    if (before && before->shape.axes() == node.axes()) {
      // An array that started tiny is not held to tiny chunks for ever.
      const Index cells = before->chunk.product();
      const bool outgrown =
          before->shape != storage.shape && cells < 1024 && cells * 16 <= storage.chunk.product();
      if (!outgrown) storage.chunk = before->chunk;
    }
  }
  double bytes = static_cast<double>(size_of(storage.type));
  for (const Index extent : storage.chunk) bytes *= static_cast<double>(extent);
  if (bytes > 1 << 30) fail("chunks of shape ", storage.chunk, " are too large; each may take 1 GiB at most");
  return storage;
}

/// The dataset that has the name. Not valid when it is a soft or external link, which is replaced unfollowed.
std::optional<h5::Id> find_existing(hid_t file, const std::string& subject, const std::string& name) {
  for (std::size_t slash = name.find('/'); slash != std::string::npos; slash = name.find('/', slash + 1)) {
    const std::string group = name.substr(0, slash);
    if (!h5::link_exists(file, group)) return std::nullopt;
    const hid_t opened = H5Gopen2(file, group.c_str(), H5P_DEFAULT);
    if (opened < 0) fail(subject, ": '", group, "' is not a group in that file");
    h5::Id(opened, examining).close(examining);
  }
  if (!h5::link_exists(file, name)) return std::nullopt;
  if (!is_hard_link(file, name)) return h5::Id();
  h5::Id object = open_object(file, name);
  if (H5Iget_type(object) != H5I_DATASET)
    fail(subject, ": a ", H5Iget_type(object) == H5I_GROUP ? "group" : "type",
         " has that name; choose another");
  return object;
}

bool is_slopes(hid_t dataset) {
  return h5::has_attribute(dataset, saved::save_attribute) || !h5::coordinate_token(dataset).empty();
}

/// Whether `dataset` can be read as cells of `node`'s kind, and then deleted or changed with no loss.
bool is_comparable(hid_t dataset, const Node& node) {
  const h5::Id properties(H5Dget_create_plist(dataset), examining), space(H5Dget_space(dataset), examining);
  return node.axes() > 0 && H5Sget_simple_extent_ndims(space) == node.axes() &&
         exact_type(dataset) == node.type() && extents_of(dataset).product() > 0 &&
         hard_links_to(dataset) == 1 && H5Pget_layout(properties) != H5D_VIRTUAL &&
         H5Pget_external_count(properties) == 0;
}

}  // namespace

std::vector<NamedArray> checked_arrays(const std::string& path, const std::vector<NamedArray>& arrays,
                                       const SaveOptions& options) {
  const std::string subject = "cannot save to '" + path + "'";
  if (arrays.empty()) fail(subject, ": no array is given");
  check_options(subject, options);
  std::vector<NamedArray> checked;
  int axes = 0;
  for (const NamedArray& named : arrays) {
    const std::string name = saved::plain_name(named.name);
    if (name.empty() || name.find('\0') != std::string::npos ||
        ("/" + name + "/").find("/../") != std::string::npos)
      fail(subject, ": '", named.name, "' is not a name for a dataset");
    check_name(name);
    if (is_named_like_a_file(name) && std::filesystem::path(path).extension().empty())
      fail(subject, ": '", name, "' looks like the file, which comes before the dataset's name");
    if (is_within(name, saved::versions_group) || is_within(name, saved::data_group))
      fail(subject, ": '", name, "' is where Slope keeps old versions; choose another name");
    for (const NamedArray& other : checked)
      if (is_within(name, other.name) || is_within(other.name, name))
        fail(subject, ": the names '", other.name, "' and '", name, "' collide");
    const Node& node = *require(named.array)->node;
    check_attributes(options.attributes, node.type());
    axes = std::max(axes, node.axes());
    checked.emplace_back(name, named.array);
  }
  if (std::ssize(options.chunks) > axes)
    fail(subject, ": the chunks ", Coords(options.chunks), " have more axes than the array, which has ",
         axes);
  return checked;
}

Coords default_chunk(const Coords& shape, Index cell_bytes) {
  const Index cells = chunk_bytes / cell_bytes;
  Coords limit = covering(shape, Coords::all(shape.axes(), 1));
  if (shape.axes() >= 2) {
    const auto side = static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(std::sqrt(cells))));
    limit[-1] = std::min(limit[-1], std::max(side, cells / limit[-2]));
  }
  return evened(contiguous_piece(limit, cells), shape);
}

std::optional<Storage> chunked_storage(hid_t dataset) {
  const h5::Id properties(H5Dget_create_plist(dataset), examining), space(H5Dget_space(dataset), examining);
  const std::optional<Type> type = exact_type(dataset);
  const int axes = check(H5Sget_simple_extent_ndims(space), examining);
  if (!type || axes > max_axes || H5Pget_layout(properties) != H5D_CHUNKED) return std::nullopt;
  hsize_t chunk[max_axes], limits[max_axes];
  check(H5Pget_chunk(properties, axes, chunk), examining);
  check(H5Sget_simple_extent_dims(space, nullptr, limits), examining);
  Storage storage{*type, extents_of(dataset), Coords(Shape(chunk, chunk + axes))};
  storage.resizable = std::count(limits, limits + axes, H5S_UNLIMITED) == axes;

  std::vector<H5Z_filter_t> filters;
  unsigned level = 0, chunk_options = 0;
  for (int n = 0; n < check(H5Pget_nfilters(properties), examining); ++n) {
    std::size_t values = 1;
    filters.push_back(
        check(H5Pget_filter2(properties, n, nullptr, &values, &level, 0, nullptr, nullptr), examining));
  }
  check(H5Pget_chunk_opts(properties, &chunk_options), examining);
  const bool is_gzip =
      filters == std::vector{H5Z_FILTER_SHUFFLE, H5Z_FILTER_DEFLATE} && level >= 1 && level <= 9;
  if (chunk_options != 0 || (!filters.empty() && !is_gzip)) return std::nullopt;
  storage.gzip_level = static_cast<int>(level);

  H5D_fill_time_t fill_time{};
  H5D_fill_value_t fill_kind{};
  check(H5Pget_fill_time(properties, &fill_time), examining);
  check(H5Pfill_value_defined(properties, &fill_kind), examining);
  if (fill_time != H5D_FILL_TIME_NEVER && fill_kind != H5D_FILL_VALUE_UNDEFINED)
    check(H5Pget_fill_value(properties, h5::Id(H5Dget_type(dataset), examining),
                            &storage.fill.emplace(Scalar{*type}).bits),
          examining);
  return storage;
}

Decision decide(hid_t file, const std::string& path, const std::vector<NamedArray>& arrays, std::size_t n,
                const SaveOptions& options) {
  const std::string &name = arrays[n].name, subject = text("cannot save '", name, "' to '", path, "'");
  const std::string old_versions = text(saved::versions_group, "/", name),
                    data = text(saved::data_group, "/", name);
  const Node& node = *arrays[n].array->node;
  const std::optional<h5::Id> existing = find_existing(file, subject, name);
  const bool is_dataset = existing && existing->valid();
  if (is_dataset) saved::check_format(*existing, path);
  const auto history = saved::History::find(file, path, name);

  if (is_dataset && !history && hard_links_to(*existing) == 1)
    if (const std::string other = saved::versioned_name(file, name); other != name)
      fail(subject, ": a link makes it the same dataset as '", other,
           "', which has versions; save it under that name");
  Decision decision;
  decision.method = history && options.versions == Versions::none ? Versions::automatic : options.versions;
  if (decision.method == Versions::none) {
    if (existing && !options.overwrite && !(is_dataset && is_slopes(*existing)))
      fail(subject, ": it has a ", is_dataset ? "dataset" : "link",
           " of that name that Slope did not write; set ",
           ".overwrite = true to replace it, or .versions to keep it as version 0");
    decision.storage = choose_storage(arrays, n, options, false, std::nullopt);
    decision.fate = existing ? Fate::dropped : Fate::absent;
    if (is_dataset && hard_links_to(*existing) == 1)
      decision.freed = std::max<Index>(H5Dget_storage_size(*existing), 1);
    return decision;
  }

  if (options.layout != Layout::single)
    fail(subject, ": it has versions there, and versions need Layout::single");
  if (history && !is_dataset)
    fail(subject, ": another program removed its latest version, which the older ones need; remove '",
         old_versions, "' and '", data, "' too, or choose another name");
  if (existing && !is_dataset) fail(subject, ": that name is a link, which can have no versions");
  for (const std::string& group : {old_versions, data})
    if (!history && h5::link_exists(file, group))
      fail(subject, ": its versions would go into '", group, "', which Slope did not write");
  if (history && !history->older.empty()) {
    decision.is_shared = !history->step(file, history->older.back()).is_full();
    decision.saved_type = history->type;
    decision.saved_grid = history->grid;
  }

  const std::optional<Storage> before = is_dataset ? chunked_storage(*existing) : std::nullopt;
  decision.storage = choose_storage(arrays, n, options, true, before);
  if (!existing) return decision;
  decision.fate = is_comparable(*existing, node) ? Fate::compared : Fate::kept_whole;
  if (decision.fate == Fate::kept_whole) return decision;
  decision.old_shape = extents_of(*existing);
  decision.in_place = before && before->chunk == decision.storage.chunk &&
                      before->gzip_level == decision.storage.gzip_level &&
                      (before->resizable || before->shape == node.shape());
  if (decision.in_place)
    decision.storage.fill = before->fill;
  else
    decision.freed = static_cast<Index>(H5Dget_storage_size(*existing));
  return decision;
}

}  // namespace slope::detail::saving
