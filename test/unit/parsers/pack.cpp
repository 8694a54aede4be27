// A pack's tables. An input is `a` or `s`, and then the lists that take the place of the table of arrays or of
// sources in a sound pack. They get the right checksums, so that the checks behind those are reached.
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <slope/collection.hpp>

#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/calls.hpp"
#include "pack/packing/packing.hpp"
#include "pack/tiers/originals.hpp"
#include "parser.hpp"

namespace slope::testing {
namespace {

using namespace detail;

/// Arrays that are plain, packed, compressed, empty and big-endian.
void write_source(const std::string& path) {
  const LibraryLock lock;
  const h5::Id file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT), "file");
  const h5::Id compressed(H5Pcreate(H5P_DATASET_CREATE), "properties");
  const hsize_t chunk[] = {1, 3};
  h5::check(H5Pset_chunk(compressed, 2, chunk), "chunk");
  h5::check(H5Pset_deflate(compressed, 1), "deflate");
  const auto add = [&](const char* name, hid_t type, hsize_t rows, hid_t properties = H5P_DEFAULT) {
    const hsize_t shape[] = {rows, 3};
    const int cells[] = {1, 2, 3, 4, 5, 6};
    const h5::Id space(H5Screate_simple(2, shape, nullptr), "space");
    h5::Id dataset(H5Dcreate2(file, name, type, space, H5P_DEFAULT, properties, H5P_DEFAULT), "dataset");
    h5::check(H5Dwrite(dataset, H5T_NATIVE_INT, H5S_ALL, H5S_ALL, H5P_DEFAULT, cells), "write");
    return dataset;
  };
  add("a", H5T_NATIVE_FLOAT, 2);
  h5::write_attribute(add("b", H5T_NATIVE_INT16, 2), {"scale_factor", 0.5});
  add("c", H5T_NATIVE_FLOAT, 2, compressed);
  add("d", H5T_NATIVE_UINT8, 0);
  add("e", H5T_STD_I32BE, 1);
}

const std::string& sound_pack() {
  static const std::string bytes = [] {
    require(unsetenv("SLOPE_REDIS") == 0);
    const std::string folder = std::filesystem::temp_directory_path() / text("slope-parsers-", getpid());
    std::filesystem::create_directories(folder);
    pack::PackRequest request;
    request.sources = {folder + "/source.h5"};
    request.output = folder + "/pack.h5";
    request.per_chunk = 2;
    write_source(request.sources[0]);
    pack::make_pack(request);
    std::string made = contents_of(File(request.output, O_RDONLY));
    std::filesystem::remove_all(folder);
    return made;
  }();
  return bytes;
}

pack::Header sound_header() { return pack::read_header(file_with(sound_pack())); }

std::vector<std::string> seeds() {
  const pack::Header header = sound_header();
  return {"a" + sound_pack().substr(header.arrays.offset, header.arrays.bytes),
          "s" + sound_pack().substr(header.sources.offset, header.sources.bytes)};
}

File pack_with(std::string_view input) {
  static const pack::Header sound = sound_header();
  pack::EncodedTable table = pack::with_checksums(std::string(input.substr(1)));
  table.lists.offset = std::ssize(sound_pack());
  pack::Header header = sound;
  (input[0] == 'a' ? header.arrays : header.sources) = table.lists;
  std::string bytes = sound_pack() + table.bytes;
  std::memcpy(bytes.data(), &header, sizeof header);
  return file_with(bytes);
}

void read_arrays(const std::string& path) {
  const Collection collection(path);
  for (const SmallArray<double>& array : collection.read<double>(collection.names())) {
    long double cells = 1;
    for (const Index extent : array.shape) {
      require(extent >= 0);
      cells *= static_cast<long double>(extent);
    }
    require(cells == static_cast<long double>(array.values.size()));
  }
  for (const std::string& name : collection.names()) collection.read<float>(name);
}

void read_source(const std::string& path) {
  pack::Originals originals(path);
  originals.match("/absent");
  originals.copy_at(0, 1000);
  std::string bytes(std::clamp<Index>(originals.size(0), 0, 1 << 16), '\0');
  originals.read(0, 0, bytes, true);
  // In pieces that start and end inside of arrays.
  std::array<char, 7> piece{};
  for (Index offset = 0; offset < std::ssize(bytes); offset += 29) originals.read(0, offset, piece, true);
}

bool accepts(std::string_view input) {
  if (input.empty()) return false;
  const File file = pack_with(input);
  try {
    if (input[0] == 'a') read_arrays(path_of(file));
    read_source(path_of(file));
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

Parser pack_parser() { return {"pack", seeds, accepts}; }

}  // namespace slope::testing
