#include "pack/packing/datatypes.hpp"

#include "pack/format/layout.hpp"

namespace slope::detail::pack {
namespace {

constexpr const char* examining = "cannot examine a type";

/// Whether the type, or any part of it, passes `test`.
template <class Test>
bool has_part(hid_t type, Test test) {
  const H5T_class_t sort = class_of(type);
  if (test(type, sort)) return true;
  if (sort == H5T_ARRAY || sort == H5T_VLEN) return has_part(h5::Id(H5Tget_super(type), examining), test);
  for (int n = 0; sort == H5T_COMPOUND && n < h5::check(H5Tget_nmembers(type), examining); ++n)
    if (has_part(h5::Id(H5Tget_member_type(type, n), examining), test)) return true;
  return false;
}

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

bool has_references(hid_t type) {
  return has_part(type, [](hid_t, H5T_class_t sort) { return sort == H5T_REFERENCE; });
}

bool is_self_contained(hid_t type) {
  return !has_part(type, [](hid_t part, H5T_class_t sort) {
    return sort == H5T_REFERENCE || sort == H5T_VLEN ||
           (sort == H5T_STRING && h5::check(H5Tis_variable_str(part), examining) > 0);
  });
}

}  // namespace slope::detail::pack
