#include "formats/hdf5/library/attribute_numbers.hpp"

#include <deque>

#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/values.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "cannot renumber an object's attributes";

/// It leaves some for other programs, which cannot renumber.
constexpr Index highest_number = 60'000;

}  // namespace

void renumber_attributes(hid_t object) {
  std::deque<HeldAttribute> all;
  const std::vector<std::string> names = attribute_names(object);
  for (const std::string& name : names) all.emplace_back(object, name, doing);
  for (const std::string& name : names) check(H5Adelete(object, name.c_str()), doing);
  for (HeldAttribute& held : all) held.write_back(object);
}

void keep_attribute_numbers(hid_t object) {
  // Only a new attribute shows the count, since the latest may have been deleted.
  const char* const name = "slope_trial";
  const hid_t made =
      H5Acreate2(object, name, H5T_NATIVE_INT8, Id(H5Screate(H5S_NULL), doing), H5P_DEFAULT, H5P_DEFAULT);
  if (made < 0) return renumber_attributes(object);
  H5A_info_t info{};
  check(H5Aget_info(Id(made, doing), &info), doing);
  check(H5Adelete(object, name), doing);
  if (info.corder_valid && info.corder > highest_number) renumber_attributes(object);
}

}  // namespace slope::detail::h5
