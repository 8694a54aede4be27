#include "pack/packing/datatypes.hpp"

#include "formats/hdf5/library/datatype.hpp"
#include "pack/format/layout.hpp"

namespace slope::detail::pack {
namespace {

constexpr const char* examining = "cannot examine a type";

}  // namespace

H5T_class_t class_of(hid_t type) { return h5::check(H5Tget_class(type), examining); }

Index size_of_type(hid_t type) {
  const std::size_t size = H5Tget_size(type);
  if (size == 0) h5::raise(examining);
  return static_cast<Index>(size);
}

std::int32_t plain_code_of(hid_t type) {
  for (const Type plain : plain_types)
    if (h5::check(H5Tequal(type, h5::native_type(plain)), examining) > 0) return plain_code(plain);
  return 0;
}

bool is_self_contained(hid_t type) { return !h5::has_references(type) && !h5::has_variable_length(type); }

}  // namespace slope::detail::pack
