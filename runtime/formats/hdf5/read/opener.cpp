#include "formats/hdf5/read/opener.hpp"

#include <algorithm>
#include <array>
#include <climits>

#include "coordinates/paths.hpp"
#include "core/hash.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/datatype.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "formats/hdf5/library/filters.hpp"
#include "formats/hdf5/read/chunk_index.hpp"
#include "storage/cells/strided.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "its layout cannot be read";

/// Each level of virtual datasets takes a few frames of a thread's stack.
constexpr std::size_t deepest_nesting = 1000;

/// The bytes of a dense block of records.
Index bytes_of(const Coords& shape, const Element& element) {
  Index bytes = element.record_size;
  for (const Index extent : shape)
    if (__builtin_mul_overflow(bytes, extent, &bytes)) fail("its size is beyond that of any file");
  return bytes;
}

Scalar fill_value_of(hid_t properties, hid_t type, const std::string& member, Element element) {
  H5D_fill_value_t kind = H5D_FILL_VALUE_UNDEFINED;
  check(H5Pfill_value_defined(properties, &kind), doing);
  if (kind != H5D_FILL_VALUE_USER_DEFINED) return {element.type};
  const Index count = element.inner.product();
  std::vector<std::byte> bytes(count * element.size), cells(count * size_of(element.type));
  check(H5Pget_fill_value(properties, member_type(type, member), bytes.data()),
        "its fill value cannot be read");
  try {
    unpack(element, {bytes.data(), {element.size}},
           View::dense(cells.data(), element.type, Box::whole({count})));
  } catch (const Misfit& misfit) {
    fail("its fill value ", misfit.value, " does not fit ", element.type);
  }
  if (!std::equal(cells.begin() + size_of(element.type), cells.end(), cells.begin()))
    fail("its fill value is an array of unequal numbers, which Slope cannot read");
  return scalar_at(element.type, cells.data());
}

/// False when no chunk was ever written.
bool describe_chunks(ChunkedLayout& layout, hid_t dataset, hid_t properties) {
  const Shape chunk = chunk_of(properties);
  if (std::ssize(chunk) != layout.shape.axes() || std::ranges::count(chunk, 0) > 0)
    fail("its chunks are damaged");
  layout.chunk = Coords(chunk);
  if (bytes_of(layout.chunk, layout.element) > UINT32_MAX) fail("its chunks are larger than HDF5 allows");
  const Index chunks = Grid(Box::whole(layout.shape), layout.chunk).size();
  const Index stored = count_stored_chunks(dataset, chunks);
  layout.is_sparse = stored < chunks;
  unsigned options = 0;
  check(H5Pget_chunk_opts(properties, &options), doing);
  layout.plain_rim = (options & H5D_CHUNK_DONT_FILTER_PARTIAL_CHUNKS) != 0;
  return stored > 0;
}

}  // namespace

Stored CellOpener::open(const Located& dataset) {
  const Key key{dataset.file->stamp(), dataset.path};
  if (const auto known = opened_.find(key); known != opened_.end()) return known->second;
  if (!opening_.insert(key).second) fail("it is a virtual dataset that is its own source");
  if (opening_.size() > deepest_nesting)
    fail("virtual datasets are nested more than ", deepest_nesting, " deep");
  files_.emplace(dataset.file->path(), dataset.file);
  saved::check_format_number(read_integer(dataset.dataset, saved::format_attribute, 0), dataset.file->name());

  Stored stored;
  stored.token = read_text(dataset.dataset, saved::save_attribute);
  if (stored.token.empty()) stored.token = coordinate_token(dataset.dataset);
  stored.identity = hash_of(dataset.file->lineage(), dataset.path);
  stored.cells = open_cells(dataset, stored);
  // Slope's own datasets keep their cells when it maps them anew.
  if (!stored.token.empty()) stored.identity = hash_of(dataset.file->lineage(), stored.token);
  opening_.erase(key);
  return opened_[key] = stored;
}

NodePtr CellOpener::open_cells(const Located& dataset, Stored& stored) {
  const Id type(H5Dget_type(dataset.dataset), doing), properties(H5Dget_create_plist(dataset.dataset), doing);
  const Numbers numbers = numbers_of(type, wanted_.member, wanted_.type, wanted_.or_text);
  const Element& element = numbers.element;
  Shape extents = dataset_shape(dataset.dataset);
  if (std::ssize(extents) + element.inner.axes() > max_axes)
    fail("it has ", std::ssize(extents) + element.inner.axes(), " axes, and an array can have at most ",
         max_axes);
  const Coords records(extents);
  extents.insert(extents.end(), element.inner.begin(), element.inner.end());
  const Coords shape(extents);
  check_shape(shape, "it is damaged");
  stored.fill_value = fill_value_of(properties, type, wanted_.member, element);

  const H5D_layout_t kind = check(H5Pget_layout(properties), doing);
  if (kind == H5D_VIRTUAL) {
    if (!element.inner.empty()) fail("it is a virtual dataset of an array type, which Slope cannot read");
    return open_virtual(dataset, properties, shape, stored);
  }
  if (shape.product() == 0) return unwritten_cells(shape, stored.fill_value);
  ChunkedLayout layout{dataset.file, records, {}, element, filters_of(properties), stored.fill_value};
  layout.library_only = !numbers.has_offsets;
  if (kind == H5D_CHUNKED) {
    if (!describe_chunks(layout, dataset.dataset, properties))
      return unwritten_cells(shape, stored.fill_value);
    return indexed_cells(std::move(layout), dataset.path, wanted_.member);
  }
  if (check(H5Pget_external_count(properties), doing) > 0) {
    if (layout.library_only)
      fail("it is a compound with strings in external storage, which Slope cannot read");
    return open_external(dataset, properties, element, shape);
  }
  const auto bytes = static_cast<Index>(H5Dget_storage_size(dataset.dataset));
  if (bytes == 0 && kind == H5D_CONTIGUOUS) return unwritten_cells(shape, stored.fill_value);
  if (!layout.library_only && bytes < bytes_of(records, element))
    fail("it is damaged: its shape ", records, " needs more than the ", bytes, " bytes that it has");
  if (kind == H5D_COMPACT || layout.library_only) {
    layout.library_only = true;
    layout.chunk = contiguous_piece(records, (1 << 20) / element.record_size);
    return indexed_cells(std::move(layout), dataset.path, wanted_.member);
  }
  const auto offset = static_cast<Index>(H5Dget_offset(dataset.dataset));
  return strided_cells(dataset.file, element, {Box::whole(shape), offset, element.strides(shape)});
}

NodePtr CellOpener::open_external(const Located& dataset, hid_t properties, const Element& element,
                                  const Coords& shape) {
  Coords records = shape;
  for (int axis = -element.inner.axes(); axis < 0; ++axis) records[axis] = 1;
  Index left = bytes_of(records, element);
  std::vector<Segment> segments;
  for (int n = 0; left > 0 && n < H5Pget_external_count(properties); ++n) {
    std::array<char, PATH_MAX> name{};
    off_t offset = 0;
    hsize_t size = 0;
    check(H5Pget_external(properties, n, name.size() - 1, name.data(), &offset, &size), doing);
    const auto bytes = static_cast<Index>(std::min<hsize_t>(size, left));
    if (bytes == 0) continue;
    const auto found = find_referenced_file(*dataset.file, name.data(), "HDF5_EXTFILE_PREFIX");
    segments.push_back({file_at(found.value_or(name.data())), offset, bytes});
    left -= bytes;
  }
  if (left > 0) fail("its external files lack ", left, " bytes of it");
  return segmented_cells(std::move(segments), element, shape);
}

InputFilePtr CellOpener::file_at(const std::string& path) {
  const auto known = files_.find(path);
  return known != files_.end() ? known->second : files_.emplace(path, InputFile::open(path)).first->second;
}

std::vector<InputFilePtr> CellOpener::files() const {
  std::vector<InputFilePtr> all;
  all.reserve(files_.size());
  for (const auto& [path, file] : files_) all.push_back(file);
  return all;
}

void describe_layout(hid_t dataset, DatasetInfo& info) {
  const Id properties(H5Dget_create_plist(dataset), doing);
  const H5D_layout_t kind = check(H5Pget_layout(properties), doing);
  info.layout = kind == H5D_CHUNKED                                   ? "chunked"
                : kind == H5D_COMPACT                                 ? "compact"
                : kind == H5D_VIRTUAL                                 ? "virtual"
                : check(H5Pget_external_count(properties), doing) > 0 ? "external"
                                                                      : "contiguous";
  if (kind == H5D_CHUNKED) info.chunk = chunk_of(properties);
  const Pipeline pipeline = filters_of(properties);
  for (const ChunkFilter& filter : pipeline.filters()) info.filters.push_back(filter.name);
  info.stored_bytes = static_cast<Index>(H5Dget_storage_size(dataset));
}

}  // namespace slope::detail::h5
