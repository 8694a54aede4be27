#include "pack/collection_data.hpp"

#include "coordinates/paths.hpp"
#include "core/memory.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/filters.hpp"
#include "formats/hdf5/library/objects.hpp"

namespace slope::detail {
namespace {

/// The cache of chunks and the mapping share what the budget allows for a file's bytes.
pack::ReaderOptions within_budget() {
  const Index allowed = allowance(Use::decoded), cached = std::min(allowed, pack::default_cache_bytes);
  return {.cache_bytes = cached, .mapped_bytes = allowed - cached};
}

}  // namespace

CollectionData::CollectionData(const std::string& path)
    : input_(InputFile::open(path)), reader_(path, within_budget()) {}

template <class Body>
decltype(auto) CollectionData::naming(Index array, Body body) const {
  try {
    return body();
  } catch (const Error& error) {
    fail("cannot read '", table().name(array), "' in '", path(), "': ", error.what());
  }
}

const std::vector<std::string>& CollectionData::names() {
  std::call_once(names_listed_, [&] {
    names_.clear();  // an earlier call may have met a damaged page
    names_.reserve(table().arrays.size());
    for (Index array = 0; array < table().arrays.size(); ++array) names_.emplace_back(table().name(array));
  });
  return names_;
}

std::optional<Index> CollectionData::find(std::string_view name) const {
  return table().find(name.substr(name.starts_with('/')));
}

Index CollectionData::locate(const std::string& name) {
  // Names are often asked for in order, and the next is at hand where the hash table is far away in memory.
  const Index next = last_located_.load(std::memory_order_relaxed) + 1;
  const std::optional<Index> array =
      next < table().arrays.size() && table().name(next) == name ? next : find(name);
  if (!array) fail("there is no array '", name, "' in '", path(), "'", suggestion(name, names()));
  last_located_.store(*array, std::memory_order_relaxed);
  return *array;
}

hid_t CollectionData::handle() {
  if (!handle_.valid()) handle_ = h5::open_for_reading(input_);
  return handle_;
}

h5::Id CollectionData::open_dataset(Index array) {
  return {H5Dopen2(handle(), std::string(table().name(array)).c_str(), H5P_DEFAULT),
          "its dataset cannot be opened"};
}

/// The dataset that has the array's cells, and so its type. Never its view: HDF5 parses the mapping of a view
/// before it checks it, and crashes on a damaged one.
h5::Id CollectionData::open_holder(Index array) {
  if (!table().in_chunk(array)) return open_dataset(array);
  const pack::ArrayRecord& record = table().arrays[array];
  // A chunk has a dataset for each of its types, and each type has at least one kind.
  for (Index type = 0; type < table().kinds.size(); ++type) {
    const std::string name = text(pack::own_group, "/chunks/", record.chunk, ".", type);
    if (!h5::link_exists(handle(), name)) continue;
    h5::Id segment = h5::open_object(handle(), name);
    const haddr_t into = record.offset - H5Dget_offset(segment);
    if (into < H5Dget_storage_size(segment)) return segment;
  }
  pack::fail_as_damaged(reader_.file(), "a chunk is not where the table of arrays says");
}

pack::Decoder CollectionData::make_decoder(const pack::KindRecord& kind, Type type) {
  for (const Type stored : pack::plain_types)
    if (kind.plain == pack::plain_code(stored)) return {stored, type};
  const LibraryLock lock;
  const h5::Id stored(H5Dget_type(open_holder(kind.example)), "its type cannot be read");
  std::string described = pack::Decoder::copies_for(kind.example);
  if (!h5::link_exists(handle(), described)) described = table().name(kind.example);
  return {stored, pack::Decoder::attributes_at(handle(), described), kind.default_fill != 0, type};
}

const pack::Decoder& CollectionData::decoder(Index array, Type type) {
  const pack::KindRecord& kind = table().kind(array);
  const std::pair key(kind.example, type);
  if (const auto* last = last_decoder_.load(); last != nullptr && last->first == key) return last->second;
  const std::lock_guard guard(mutex_);
  auto found = decoders_.find(key);
  if (found == decoders_.end())
    found = decoders_.emplace(key, naming(array, [&] { return make_decoder(kind, type); })).first;
  last_decoder_ = &*found;
  return found->second;
}

std::string CollectionData::read_apart(Index array) {
  const auto bytes = static_cast<std::size_t>(table().kind(array).bytes);
  if (bytes == 0) return {};
  const LibraryLock lock;
  const h5::Id dataset = open_dataset(array), type(H5Dget_type(dataset), "its type cannot be read");
  const h5::Id space(H5Dget_space(dataset), "its shape cannot be read");
  if (h5::check(H5Sget_simple_extent_npoints(space), "its shape cannot be read") * H5Tget_size(type) != bytes)
    fail("it has changed since it was packed");
  std::string stored(bytes, '\0');
  h5::read_with_codecs(dataset, type, H5S_ALL, H5S_ALL, stored.data(), "its cells cannot be read");
  return stored;
}

void CollectionData::read(Type type, std::span<const Index> arrays, const CellSink& sink, pack::Team team) {
  const auto deliver = [&](std::size_t position, std::string_view stored) {
    const Index array = arrays[position];
    const pack::Decoder& decoding = decoder(array, type);
    const std::span<const Index> shape = table().shape(array, decoding.cell_bytes());
    pack::Decoder::Scratch scratch;
    const void* cells = naming(array, [&] { return decoding.decode(stored, shape, scratch); });
    sink(position, shape, cells, decoding.cells_in(stored));
  };
  for (std::size_t position = 0; position < arrays.size(); ++position) {
    const Index array = arrays[position];
    if (table().in_chunk(array)) continue;
    decoder(array, type);  // refuses strings before HDF5 allocates any
    deliver(position, naming(array, [&] { return read_apart(array); }));
  }
  reader_.read(arrays, std::cref(deliver), team);
}

}  // namespace slope::detail
