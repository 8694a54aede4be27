#include "formats/hdf5/library/filters.hpp"

#include <algorithm>
#include <memory>

#include "core/text.hpp"

namespace slope::detail::h5 {
namespace {

static_assert(gzip_filter == H5Z_FILTER_DEFLATE && shuffle_filter == H5Z_FILTER_SHUFFLE &&
              checksum_filter == H5Z_FILTER_FLETCHER32);

/// A decoder in the form of an HDF5 filter, which is not told the size of its result.
template <int Number>
std::size_t as_filter(unsigned flags, std::size_t count, const unsigned* parameters, std::size_t bytes,
                      std::size_t* capacity, void** data) {
  if ((flags & H5Z_FLAG_REVERSE) == 0) return 0;
  try {
    for (std::size_t room = 4 * bytes + 4096; room < std::size_t{1} << 34; room *= 4) {
      std::unique_ptr<void, herr_t (*)(void*)> out(H5allocate_memory(room, false), H5free_memory);
      if (!out) return 0;
      const auto size =
          known_filter(Number).decode({static_cast<const std::byte*>(*data), bytes}, {parameters, count},
                                      {static_cast<std::byte*>(out.get()), room});
      if (!size) continue;
      H5free_memory(std::exchange(*data, out.release()));
      *capacity = room;
      return *size;
    }
  } catch (const std::exception&) {
    return 0;
  }
  return 0;
}

template <std::size_t... N>
H5Z_func_t filter_for(int id, std::index_sequence<N...> /*all*/) {
  H5Z_func_t found = nullptr;
  ((found = known_filters[N].id == id ? as_filter<known_filters[N].id> : found), ...);
  return found;
}

/// A search among the plug-ins loads each of them, and a broken one may fail it or end the program.
bool library_has(int id, bool search_plugins) {
  const std::string doing = "cannot ask HDF5 for a filter";
  unsigned usual = 0;
  check(H5PLget_loading_state(&usual), doing);
  check(H5PLset_loading_state(search_plugins ? usual : 0), doing);
  const bool has = H5Zfilter_avail(id) > 0;
  check(H5PLset_loading_state(usual), doing);
  return has;
}

}  // namespace

Pipeline filters_of(hid_t properties) {
  const std::string doing = "cannot read the list of filters";
  std::vector<ChunkFilter> filters;
  for (int n = 0; n < check(H5Pget_nfilters(properties), doing); ++n) {
    std::array<char, 64> name{};
    std::array<unsigned, 256> values{};
    std::size_t size = values.size();
    // Asking for the filter's configuration would start a search of the plug-ins.
    const int id = check(
        H5Pget_filter2(properties, n, nullptr, &size, values.data(), name.size() - 1, name.data(), nullptr),
        doing);
    filters.push_back({id, name.data(), {values.begin(), values.begin() + std::min(size, values.size())}});
  }
  return Pipeline(std::move(filters));
}

void prepare_filters(const Pipeline& pipeline, unsigned mask) {
  for (const ChunkFilter* filter : pipeline.applied(mask)) {
    const KnownFilter codec = known_filter(filter->id);
    if (library_has(filter->id, codec.decode == nullptr)) continue;
    if (codec.decode == nullptr)
      fail("it needs the filter '", filter->name, "' (number ", filter->id,
           "), which is missing; name the folder of its HDF5 plug-in in HDF5_PLUGIN_PATH");
    const H5Z_func_t decode = filter_for(codec.id, std::make_index_sequence<known_filters.size()>());
    const H5Z_class2_t description{H5Z_CLASS_T_VERS, codec.id, 0, 1, codec.name, nullptr, nullptr, decode};
    check(H5Zregister(&description), "cannot lend HDF5 the filter " + filter->name);
  }
}

void read_with_codecs(hid_t dataset, hid_t type, hid_t memory, hid_t selection, void* cells,
                      const std::string& doing) {
  const auto read = [&] { return H5Dread(dataset, type, memory, selection, H5P_DEFAULT, cells); };
  if (read() >= 0) return;
  try {
    prepare_filters(filters_of(Id(H5Dget_create_plist(dataset), "its filters cannot be read")), 0);
  } catch (const Error& error) {
    fail(doing, ": ", error.what());
  }
  check(read(), doing);
}

}  // namespace slope::detail::h5
