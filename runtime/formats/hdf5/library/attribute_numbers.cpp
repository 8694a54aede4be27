#include "formats/hdf5/library/attribute_numbers.hpp"

#include <deque>
#include <optional>

#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/values.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "cannot renumber an object's attributes";

/// It leaves some for other programs, which cannot renumber.
constexpr Index highest_number = 60'000;

struct HeldAttribute {
  std::string name;
  Id type, space, properties;
  std::optional<Values> values;
};

}  // namespace

void renumber_attributes(hid_t object) {
  std::deque<HeldAttribute> all;
  for (const std::string& name : attribute_names(object)) {
    const Id attribute(H5Aopen(object, name.c_str(), H5P_DEFAULT), doing);
    HeldAttribute& held = all.emplace_back();
    held.name = name;
    held.type = {H5Aget_type(attribute), doing};
    held.space = {H5Aget_space(attribute), doing};
    held.properties = {H5Aget_create_plist(attribute), doing};
    if (const Index count = check(H5Sget_simple_extent_npoints(held.space), doing); count > 0)
      check(H5Aread(attribute, held.type, held.values.emplace(held.type, count, doing).data()), doing);
  }
  for (const HeldAttribute& held : all) check(H5Adelete(object, held.name.c_str()), doing);
  for (HeldAttribute& held : all) {
    Id attribute(H5Acreate2(object, held.name.c_str(), held.type, held.space, held.properties, H5P_DEFAULT),
                 doing);
    if (held.values) check(H5Awrite(attribute, held.type, held.values->data()), doing);
    attribute.close(doing);
  }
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
