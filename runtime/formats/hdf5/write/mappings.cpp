#include "formats/hdf5/write/mappings.hpp"

#include <algorithm>

#include "formats/hdf5/write/creation.hpp"

namespace slope::detail::saving {
namespace {

const char* const doing = "cannot create a virtual dataset";

h5::Id select(const Coords& shape, std::span<const Box> boxes) {
  h5::Id space = make_space(shape);
  hsize_t start[max_axes], block[max_axes], once[max_axes];
  std::ranges::fill(once, 1);
  for (const Box& box : boxes) {
    std::ranges::copy(box.start, start);
    std::ranges::copy(box.shape, block);
    const H5S_seloper_t operation = &box == boxes.data() ? H5S_SELECT_SET : H5S_SELECT_OR;
    h5::check(H5Sselect_hyperslab(space, operation, start, nullptr, once, block), doing);
  }
  return space;
}

/// HDF5 reads the names of sources as formats.
std::string escaped(const std::string& name) {
  std::string format;
  for (const char letter : name) format.append(letter == '%' ? 2 : 1, letter);
  return format;
}

}  // namespace

Mappings::Mappings(const Coords& shape)
    : shape_(shape), properties_(creation_properties(H5P_DATASET_CREATE)) {}

void Mappings::add(std::span<const Box> boxes, const Source& source, std::span<const Box> from) {
  h5::check(H5Pset_virtual(properties_, select(shape_, boxes), escaped(source.file).c_str(),
                           escaped("/" + source.dataset).c_str(), select(source.shape, from)),
            doing);
}

h5::Id Mappings::create(hid_t file, Type type) const {
  return {H5Dcreate_anon(file, stored_type(file, type), make_space(shape_), properties_, H5P_DEFAULT), doing};
}

}  // namespace slope::detail::saving
