#include "storage/codecs/pipeline.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <span>

#include "core/text.hpp"
#include "storage/codecs/codecs.hpp"

namespace slope::detail {
namespace {

/// A decoder in the form of an HDF5 filter, which is not told the size of its result.
template <codecs::Decoder* Decode>
std::size_t as_filter(unsigned flags, std::size_t count, const unsigned* parameters, std::size_t bytes,
                      std::size_t* capacity, void** data) {
  if ((flags & H5Z_FLAG_REVERSE) == 0) return 0;
  try {
    for (std::size_t room = 4 * bytes + 4096; room < std::size_t{1} << 34; room *= 4) {
      std::unique_ptr<void, herr_t (*)(void*)> out(H5allocate_memory(room, false), H5free_memory);
      if (!out) return 0;
      const auto size = Decode({static_cast<const std::byte*>(*data), bytes}, {parameters, count},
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

struct Known {
  int id;
  const char* name;
  codecs::Decoder* decode = nullptr;
  H5Z_func_t filter = nullptr;
};

template <codecs::Decoder* Decode>
constexpr Known own(int id, const char* name) {
  return {id, name, Decode, as_filter<Decode>};
}

constexpr std::array known_filters{
    own<codecs::gzip>(H5Z_FILTER_DEFLATE, "gzip"),
    own<codecs::shuffle>(H5Z_FILTER_SHUFFLE, "shuffle"),
    own<codecs::lzf>(32000, "lzf"),
    own<codecs::blosc>(32001, "blosc"),
    own<codecs::lz4>(32004, "lz4"),
    own<codecs::bitshuffle>(32008, "bitshuffle"),
    own<codecs::zstd>(32015, "zstd"),
    Known{H5Z_FILTER_FLETCHER32, "fletcher32"},
    Known{H5Z_FILTER_SZIP, "szip"},
    Known{H5Z_FILTER_NBIT, "n-bit"},
    Known{H5Z_FILTER_SCALEOFFSET, "scale-offset"},
    Known{307, "bzip2"},
    Known{32013, "zfp"},
    Known{32017, "sz"},
    Known{32026, "blosc2"},
};

Known known(int id) {
  const auto* found = std::ranges::find(known_filters, id, &Known::id);
  return found == known_filters.end() ? Known{id, nullptr} : *found;
}

/// The most bytes that `filters` can have made of a chunk.
Index bound(std::span<const ChunkFilter* const> filters, Index chunk_bytes) {
  const bool may_expand = std::ranges::any_of(filters, [](const ChunkFilter* filter) {
    return filter->id != H5Z_FILTER_SHUFFLE && filter->id != H5Z_FILTER_FLETCHER32;
  });
  if (may_expand) return 4 * chunk_bytes + 4096;
  return chunk_bytes + 4 * std::ranges::count(filters, H5Z_FILTER_FLETCHER32, &ChunkFilter::id);
}

/// A search among the plug-ins loads each of them, and a broken one may fail it or end the program.
bool library_has(int id, bool search_plugins) {
  const std::string doing = "cannot ask HDF5 for a filter";
  unsigned usual = 0;
  h5::check(H5PLget_loading_state(&usual), doing);
  h5::check(H5PLset_loading_state(search_plugins ? usual : 0), doing);
  const bool has = H5Zfilter_avail(id) > 0;
  h5::check(H5PLset_loading_state(usual), doing);
  return has;
}

}  // namespace

Pipeline::Pipeline(hid_t properties) {
  const std::string doing = "cannot read the list of filters";
  const int count = h5::check(H5Pget_nfilters(properties), doing);
  for (int n = 0; n < count; ++n) {
    std::array<char, 64> name{};
    std::vector<unsigned> parameters(256);
    std::size_t size = parameters.size();
    unsigned flags = 0;
    // Asking for the filter's configuration would start a search of the plug-ins.
    const int id = h5::check(H5Pget_filter2(properties, n, &flags, &size, parameters.data(), name.size() - 1,
                                            name.data(), nullptr),
                             doing);
    const char* own_name = known(id).name;
    filters_.push_back({id,
                        own_name != nullptr ? own_name
                        : name[0] != 0      ? name.data()
                                            : text("filter ", id),
                        {parameters.begin(), parameters.begin() + std::min(size, parameters.size())}});
  }
}

std::vector<const ChunkFilter*> Pipeline::applied(unsigned mask) const {
  std::vector<const ChunkFilter*> filters;
  for (std::size_t n = 0; n < filters_.size(); ++n, mask >>= 1)
    if ((mask & 1) == 0) filters.push_back(&filters_[n]);
  return filters;
}

bool Pipeline::is_idle(unsigned mask) const {
  const std::uint64_t all = (std::uint64_t{1} << filters_.size()) - 1;
  return (mask & all) == all;
}

bool Pipeline::can_decode(unsigned mask) const {
  return std::ranges::all_of(applied(mask), [](const ChunkFilter* filter) {
    return filter->id == H5Z_FILTER_FLETCHER32 || known(filter->id).decode != nullptr;
  });
}

DecodedChunk Pipeline::decode(Buffer stored, Index stored_bytes, unsigned mask, Index chunk_bytes,
                              Index record_size) const {
  DecodedChunk chunk{std::move(stored)};
  auto size = static_cast<std::size_t>(stored_bytes);
  for (std::vector<const ChunkFilter*> left = applied(mask); !left.empty();) {
    const ChunkFilter& filter = *left.back();
    left.pop_back();
    const codecs::Bytes in(chunk.bytes.data(), size);
    try {
      if (filter.id == H5Z_FILTER_FLETCHER32) {
        size = codecs::verify_checksum(in).size();
      } else if (filter.id == H5Z_FILTER_SHUFFLE && left.empty() && !filter.parameters.empty() &&
                 filter.parameters[0] == record_size) {
        chunk.in_planes = true;
      } else {
        const Index room = bound(left, chunk_bytes);
        Buffer out(room);
        const auto written =
            known(filter.id).decode(in, filter.parameters, {out.data(), static_cast<std::size_t>(room)});
        if (!written) fail("it holds more than a chunk");
        chunk.bytes = std::move(out);
        size = *written;
      }
    } catch (const Error& error) {
      fail(filter.name, " cannot decode it: ", error.what());
    }
  }
  if (std::cmp_not_equal(size, chunk_bytes)) fail("it holds ", size, " bytes in place of ", chunk_bytes);
  return chunk;
}

void Pipeline::prepare_library(unsigned mask) const {
  for (const ChunkFilter* filter : applied(mask)) {
    const Known codec = known(filter->id);
    if (library_has(filter->id, codec.filter == nullptr)) continue;
    if (codec.filter == nullptr)
      fail("it needs the filter '", filter->name, "' (number ", filter->id,
           "), which is missing; name the folder of its HDF5 plug-in in HDF5_PLUGIN_PATH");
    const H5Z_class2_t description{H5Z_CLASS_T_VERS, codec.id, 0,       1,
                                   codec.name,       nullptr,  nullptr, codec.filter};
    h5::check(H5Zregister(&description), "cannot lend HDF5 the filter " + filter->name);
  }
}

void read_with_codecs(hid_t dataset, hid_t type, hid_t memory, hid_t selection, void* cells,
                      const std::string& doing) {
  const auto read = [&] { return H5Dread(dataset, type, memory, selection, H5P_DEFAULT, cells); };
  if (read() >= 0) return;
  try {
    Pipeline(h5::Id(H5Dget_create_plist(dataset), "its filters cannot be read")).prepare_library(0);
  } catch (const Error& error) {
    fail(doing, ": ", error.what());
  }
  h5::check(read(), doing);
}

}  // namespace slope::detail
