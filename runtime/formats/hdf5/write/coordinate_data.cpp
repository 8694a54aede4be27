#include "formats/hdf5/write/coordinate_data.hpp"

#include <algorithm>

#include "core/hash.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "formats/hdf5/write/creation.hpp"
#include "storage/cells/chunk_cache.hpp"

namespace slope::detail::h5 {
namespace {

using Text = Coordinate::Text;

const char* const doing = "cannot write a coordinate";

constexpr Index piece_bytes = 1 << 20;

/// Only a dataset with chunks can be unlimited. The last one takes its full room, however little it holds.
constexpr Index chunk_cells = 8 << 10;

Shape written_shape(const Coordinate& coordinate) {
  Shape shape;
  for (const Coordinate::Axis& axis : written_axes(coordinate)) shape.push_back(axis.count);
  return shape;
}

Id type_of(const Coordinate& coordinate) {
  Id type(H5Tcopy(coordinate.text == Text::none ? native_type(coordinate.values->type()) : H5T_C_S1), doing);
  if (coordinate.text == Text::strings) {
    check(H5Tset_size(type, H5T_VARIABLE), doing);
    check(H5Tset_cset(type, H5T_CSET_UTF8), doing);
  }
  return type;
}

/// Some of the values, and where they go in the dataset.
struct Piece {
  std::vector<std::byte> bytes;
  std::vector<std::string> strings;
  Id in_memory, in_file;
};

/// Stops, and gives false, when `take` does.
bool for_each_piece(const Coordinate& coordinate, const std::function<bool(Piece&)>& take) {
  const ReadScope reading;
  const Type type = coordinate.values->type();
  const Coords shape = coordinate.shape();
  const Index width = coordinate.text == Text::strings ? shape[-1] : 1;
  const Grid grid(Box::whole(shape), contiguous_piece(shape, std::max(piece_bytes / size_of(type), width)));
  for (Index n = 0; n < grid.size(); ++n) {
    const Box box = grid[n];
    Piece piece{std::vector<std::byte>(box.cells() * size_of(type)),
                {},
                make_space({box.cells() / width}),
                make_space(Coords(written_shape(coordinate)))};
    coordinate.read(View::dense(piece.bytes.data(), type, box));
    for (Index at = 0; coordinate.text == Text::strings && at < box.cells(); at += width) {
      const auto* letters = reinterpret_cast<const char*>(&piece.bytes[at]);
      piece.strings.emplace_back(letters, strnlen(letters, width));
    }
    Shape start, count;
    for (int axis = 0; axis < box.axes() - (coordinate.text == Text::strings ? 1 : 0); ++axis) {
      if (coordinate.axes[axis].along == Coordinate::Axis::taken) continue;
      start.push_back(box.start[axis]);
      count.push_back(box.shape[axis]);
    }
    select(piece.in_file, {Coords(start), Coords(count)});
    if (!take(piece)) return false;
  }
  return true;
}

Id create(hid_t file, const std::string& path, hid_t type, const Shape& shape, unsigned unlimited) {
  const Id properties = creation_properties(H5P_DATASET_CREATE), link(H5Pcreate(H5P_LINK_CREATE), doing);
  if (unlimited != 0 && std::ranges::min(shape) > 0) {
    const Coords chunk = contiguous_piece(Coords(shape), chunk_cells);
    check(H5Pset_chunk(properties, chunk.axes(), extents_of(chunk).data()), doing);
  } else {
    unlimited = 0;
  }
  check(H5Pset_char_encoding(link, H5T_CSET_UTF8), doing);
  return {H5Dcreate2(file, path.c_str(), type, make_space(Coords(shape), unlimited), link, properties,
                     H5P_DEFAULT),
          "cannot write the coordinate '" + path + "'"};
}

bool has_type(hid_t stored, const Coordinate& coordinate) {
  const Id wanted = type_of(coordinate);
  if (H5Tget_class(stored) != H5Tget_class(wanted) || H5Tget_size(stored) != H5Tget_size(wanted))
    return false;
  if (coordinate.text != Text::none) return H5Tis_variable_str(stored) == H5Tis_variable_str(wanted);
  return H5Tget_class(stored) == H5T_FLOAT || H5Tget_sign(stored) == H5Tget_sign(wanted);
}

}  // namespace

std::vector<Coordinate::Axis> written_axes(const Coordinate& coordinate) {
  std::vector<Coordinate::Axis> axes = coordinate.axes;
  if (coordinate.text == Text::strings) axes.pop_back();
  std::erase_if(axes, [](const Coordinate::Axis& axis) { return axis.along == Coordinate::Axis::taken; });
  return axes;
}

Id write_values(hid_t file, const std::string& path, const Coordinate& coordinate, unsigned unlimited) {
  const Id type = type_of(coordinate);
  const std::vector<Coordinate::Axis> axes = written_axes(coordinate);
  unsigned own_unlimited = 0;
  for (std::size_t n = 0; n < axes.size(); ++n)
    if (axes[n].along >= 0) own_unlimited |= (unlimited >> axes[n].along & 1) << n;
  Id dataset = create(file, path, type, written_shape(coordinate), own_unlimited);
  std::uint64_t hash = hash_of(coordinate.values->type(), coordinate.shape());
  for_each_piece(coordinate, [&](Piece& piece) {
    hash = XXH3_64bits_withSeed(piece.bytes.data(), piece.bytes.size(), hash);
    std::vector<const char*> pointers;
    for (const std::string& string : piece.strings) pointers.push_back(string.c_str());
    const void* data = pointers.empty() ? static_cast<const void*>(piece.bytes.data()) : pointers.data();
    check(H5Dwrite(dataset, type, piece.in_memory, piece.in_file, H5P_DEFAULT, data),
          "cannot write the coordinate '" + path + "'");
    return true;
  });
  mark_coordinate(dataset, text(std::hex, hash));
  return dataset;
}

Id write_bare_dimension(hid_t file, const std::string& path, Index length, bool is_unlimited) {
  Id dataset = create(file, path, H5T_IEEE_F32BE, {length}, is_unlimited ? 1 : 0);
  mark_coordinate(dataset, "0");
  return dataset;
}

bool holds_values(hid_t dataset, const Coordinate& coordinate) {
  const Id stored(H5Dget_type(dataset), doing);
  if (dataset_shape(dataset) != written_shape(coordinate) || !has_type(stored, coordinate)) return false;
  const hid_t type =
      coordinate.text == Text::none ? native_type(coordinate.values->type()) : static_cast<hid_t>(stored);
  return for_each_piece(coordinate, [&](Piece& piece) {
    std::vector<std::byte> bytes(piece.bytes.size());
    std::vector<char*> pointers(piece.strings.size());
    void* data = pointers.empty() ? static_cast<void*>(bytes.data()) : pointers.data();
    // What the library cannot read cannot be shown to be the same.
    if (H5Dread(dataset, type, piece.in_memory, piece.in_file, H5P_DEFAULT, data) < 0) return false;
    return pointers.empty() ? bytes == piece.bytes : take_strings(pointers) == piece.strings;
  });
}

}  // namespace slope::detail::h5
