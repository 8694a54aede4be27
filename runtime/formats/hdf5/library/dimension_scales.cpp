#include "formats/hdf5/library/dimension_scales.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "coordinates/paths.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/objects.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "its dimension scales cannot be read";

/// The number is that of the format.
const char* const mark_prefix = "Slope coordinate 1 ";

/// Not valid when the reference dangles, as after a program has deleted a dataset without detaching it.
Id follow(hid_t from, hobj_ref_t reference) {
  const hid_t object = H5Rdereference2(from, H5P_DEFAULT, H5R_OBJECT, &reference);
  if (object < 0) return {};
  Id owned(object, doing);
  return H5Iget_type(object) == H5I_DATASET ? std::move(owned) : Id();
}

Index count_of(hid_t attribute) {
  return check(H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute), doing)), doing);
}

}  // namespace

void mark_coordinate(hid_t dataset, const std::string& hash) {
  check(H5Oset_comment(dataset, (mark_prefix + hash).c_str()), "cannot mark a coordinate");
}

std::string coordinate_token(hid_t dataset) {
  std::array<char, 64> comment{};
  check(H5Oget_comment(dataset, comment.data(), comment.size()), "its comment cannot be read");
  return std::string_view(comment.data()).starts_with(mark_prefix) ? comment.data() : "";
}

bool is_scale(hid_t dataset) { return read_text(dataset, "CLASS") == "DIMENSION_SCALE"; }

bool is_bare_dimension(hid_t dataset) { return read_text(dataset, "NAME").starts_with(bare_dimension_name); }

Index dimension_length(hid_t file, const std::string& group, hid_t scale) {
  const auto extent = [](hid_t dataset, int axis) {
    const Shape shape = dataset_shape(dataset);
    return axis < std::ssize(shape) ? shape[axis] : 0;
  };
  Index length = extent(scale, 0);
  if (!is_bare_dimension(scale) || !is_unlimited(scale, 0)) return length;
  const auto lengthen = [&](hid_t user, int axis) { length = std::max(length, extent(user, axis)); };
  if (has_attribute(scale, "REFERENCE_LIST"))
    for_each_user(scale, lengthen);
  else
    for_each_numbered_user(file, group, scale, lengthen);
  return length;
}

bool is_unlimited(hid_t dataset, int axis) {
  std::array<hsize_t, H5S_MAX_RANK> most{};
  check(H5Sget_simple_extent_dims(Id(H5Dget_space(dataset), doing), nullptr, most.data()), doing);
  return most.at(axis) == H5S_UNLIMITED;
}

std::vector<std::vector<Id>> scales_of(hid_t dataset) {
  if (!has_attribute(dataset, "DIMENSION_LIST")) return {};
  const Id attribute(H5Aopen(dataset, "DIMENSION_LIST", H5P_DEFAULT), doing),
      type(H5Tvlen_create(H5T_STD_REF_OBJ), doing);
  const Index axes = count_of(attribute);
  if (axes != H5Sget_simple_extent_ndims(Id(H5Dget_space(dataset), doing))) return {};
  std::vector<hvl_t> lists(axes);
  if (axes == 0 || H5Aread(attribute, type, lists.data()) < 0)
    return {};  // some tools copy it as plain numbers
  std::vector<std::vector<Id>> scales(axes);
  for (Index axis = 0; axis < axes; ++axis) {
    for (const hobj_ref_t reference :
         std::span(static_cast<const hobj_ref_t*>(lists[axis].p), lists[axis].len))
      if (Id scale = follow(dataset, reference); scale.valid() && is_scale(scale))
        scales[axis].push_back(std::move(scale));
    H5free_memory(lists[axis].p);
  }
  return scales;
}

void for_each_user(hid_t scale, const std::function<void(hid_t, int)>& take) {
  if (!has_attribute(scale, "REFERENCE_LIST")) return;
  struct User {
    hobj_ref_t dataset;
    int axis;
  };
  const Id attribute(H5Aopen(scale, "REFERENCE_LIST", H5P_DEFAULT), doing),
      type(H5Tcreate(H5T_COMPOUND, sizeof(User)), doing);
  check(H5Tinsert(type, "dataset", offsetof(User, dataset), H5T_STD_REF_OBJ), doing);
  check(H5Tinsert(type, "dimension", offsetof(User, axis), H5T_NATIVE_INT), doing);
  const Index count = count_of(attribute);
  if (count == 0 || std::cmp_greater(count, H5Aget_storage_size(attribute))) return;
  std::vector<User> users(count);
  check(H5Aread(attribute, type, users.data()), doing);
  const haddr_t address = address_of(scale);
  for (const User& user : users) {
    const Id dataset = follow(scale, user.dataset);
    if (!dataset.valid()) continue;
    // An entry may have outlived its dataset, and now point at another.
    const auto scales = scales_of(dataset);
    if (user.axis >= 0 && user.axis < std::ssize(scales) &&
        std::ranges::any_of(scales[user.axis], [&](const Id& other) { return address_of(other) == address; }))
      take(dataset, user.axis);
  }
}

std::vector<Id> numbered_scales(hid_t file, std::string group, hid_t dataset) {
  const std::vector<Index> numbers = integers_in(read_attribute(dataset, dimension_ids));
  std::vector<Id> scales(numbers.size());
  for (; !std::ranges::all_of(scales, &Id::valid); group = group_of(group)) {
    for (const auto& [name, address] : hard_links(file, group)) {
      const Id other = open_object(file, child_of(group, name));
      for (std::size_t axis = 0; axis < numbers.size(); ++axis)
        if (!scales[axis].valid() && read_integer(other, dimension_id, -1) == numbers[axis] &&
            is_scale(other))
          scales[axis] = open_object(other, ".");
    }
    if (group.empty()) break;
  }
  return scales;
}

void for_each_numbered_user(hid_t file, const std::string& group, hid_t scale,
                            const std::function<void(hid_t, int)>& take) {
  const Index number = read_integer(scale, dimension_id, -1);
  if (number < 0) return;
  const Id home = open_object(file, "/" + group);
  for (const std::string& name : dataset_names(home)) {
    if (read_link(home, name)) continue;
    const Id dataset = open_object(home, name);
    const std::vector<Index> numbers = integers_in(read_attribute(dataset, dimension_ids));
    for (int axis = 0; axis < std::ssize(numbers); ++axis)
      if (numbers[axis] == number && !is_scale(dataset)) take(dataset, axis);
  }
}

std::string path_of(hid_t file, hid_t object, std::string group) {
  // The library finds a name by opening every object of the file, so the likely places come first.
  const haddr_t address = address_of(object);
  for (;; group = group_of(group)) {
    for (const auto& [name, found] : hard_links(file, group))
      if (found == address) return child_of(group, name);
    if (group.empty()) break;
  }
  std::string path(check(H5Iget_name(object, nullptr, 0), doing) + 1, '\0');
  check(H5Iget_name(object, path.data(), path.size()), doing);
  return path.size() > 2 ? path.substr(1, path.size() - 2) : "";
}

}  // namespace slope::detail::h5
