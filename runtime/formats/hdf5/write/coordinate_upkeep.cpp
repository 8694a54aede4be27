#include "formats/hdf5/write/coordinate_upkeep.hpp"

#include <hdf5_hl.h>

#include <algorithm>
#include <map>

#include "coordinates/netcdf_names.hpp"
#include "coordinates/paths.hpp"
#include "core/hash.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/attribute_numbers.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "formats/hdf5/library/objects.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "cannot update the file's dimensions";

/// Only during a save, on the copy of a scale that is being replaced: the name that the scale had.
const char* const retired_attribute = "slope_retired";

/// netCDF gives a dimension that has no number the next after those that it has met, and mixes up any two
/// that then clash. So a new one has a number, unless none has and the file is not one for netCDF: it has
/// other scales, or keeps no order, so that a later one may be met first.
std::optional<int> free_dimension_number(hid_t file) {
  std::set<Index> used;
  int unnumbered = 0;
  for (const std::string& name : dataset_names(file)) {
    if (read_link(file, name) ||
        check(H5Aexists_by_name(file, name.c_str(), "CLASS", H5P_DEFAULT), doing) == 0)
      continue;
    const Id dataset(H5Oopen(file, name.c_str(), H5P_DEFAULT), doing);
    if (!is_scale(dataset)) continue;
    if (has_attribute(dataset, dimension_id))
      used.insert(read_integer(dataset, dimension_id, 0));
    else
      ++unnumbered;
  }
  unsigned order = 0;
  check(H5Pget_link_creation_order(Id(H5Gget_create_plist(open_object(file, "/")), doing), &order), doing);
  if (used.empty() && (unnumbered > 0 || order == 0)) return std::nullopt;
  int number = unnumbered > 0 ? static_cast<int>(*used.rbegin()) + unnumbered + 1 : 0;
  while (used.contains(number)) ++number;
  return number;
}

herr_t detach_from(hid_t dataset, hid_t scale, unsigned axis) {
  keep_attribute_numbers(scale);
  return H5DSdetach_scale(dataset, scale, axis);
}

/// Those that go by the scale's number alone are not listed on it, and follow the number.
void move_users(hid_t from, hid_t to) {
  std::vector<std::pair<Id, int>> users;
  for_each_user(from, [&](hid_t dataset, int axis) { users.emplace_back(open_object(dataset, "."), axis); });
  for (const auto& [user, axis] : users) {
    check(detach_from(user, from, axis), doing);
    attach(user, to, axis);
  }
}

bool has_users(hid_t file, const std::string& path, hid_t scale) {
  bool found = false;
  for_each_user(scale, [&](hid_t, int) { found = true; });
  if (!found) for_each_numbered_user(file, group_of(path), scale, [&](hid_t, int) { found = true; });
  return found;
}

/// From all of its scales.
void detach(hid_t dataset) {
  const auto scales = scales_of(dataset);
  for (unsigned axis = 0; axis < scales.size(); ++axis)
    for (const Id& scale : scales[axis])
      // This fails on a scale that lists a dataset which another program has deleted. One more stale entry
      // does no harm there: netCDF never reads the list, and for_each_user checks each entry.
      static_cast<void>(detach_from(dataset, scale, axis));
  for (const char* name : {"DIMENSION_LIST", dimension_ids}) remove_attribute(dataset, name);
}

/// Gives the datasets that use the scale at `path` a copy of it under a new name, and makes it a plain
/// dataset.
void retire_scale(hid_t file, const std::string& path, hid_t scale) {
  if (has_users(file, path, scale)) {
    int suffix = 1;
    while (link_exists(file, with_suffix(path, suffix))) ++suffix;
    const std::string new_path = with_suffix(path, suffix);
    const Id options(H5Pcreate(H5P_OBJECT_COPY), doing);
    check(H5Pset_copy_object(options, H5O_COPY_WITHOUT_ATTR_FLAG), doing);
    check(H5Ocopy(scale, ".", file, new_path.c_str(), options, H5P_DEFAULT), doing);
    const Id copy(H5Dopen2(file, new_path.c_str(), H5P_DEFAULT), doing);
    for (const Attribute& attribute : read_attributes(scale))
      if (!is_reserved_attribute(attribute.name) || attribute.name == dimension_id)
        write_attribute(copy, attribute);
    mark_coordinate(copy, text(std::hex, hash_of(path, read_text(scale, saved::save_attribute),
                                                 coordinate_token(scale))));
    check(H5DSset_scale(copy,
                        (is_bare_dimension(scale) ? read_text(scale, "NAME") : leaf_of(new_path)).c_str()),
          doing);
    write_attribute(copy, {retired_attribute, leaf_of(path)});
    move_users(scale, copy);
  }
  for (const char* name : {"CLASS", "NAME", "REFERENCE_LIST", dimension_id}) remove_attribute(scale, name);
}

}  // namespace

std::string with_suffix(const std::string& name, int number) {
  return number == 0 ? name : text(name, "_", number);
}

void make_scale(hid_t file, hid_t dataset, const std::string& name) {
  if (const std::optional<int> number = free_dimension_number(file))
    write_attribute(dataset, {dimension_id, *number});
  check(H5DSset_scale(dataset, name.c_str()), doing);
}

void attach(hid_t dataset, hid_t scale, int axis) {
  keep_attribute_numbers(scale);
  check(H5DSattach_scale(dataset, scale, axis), doing);
}

void detach_labels(hid_t file, const std::string& path) {
  // Replacing a link leaves what it leads to as it is.
  if (!link_exists(file, path) || read_link(file, path)) return;
  const Id dataset = open_object(file, path);
  const H5O_info_t info = object_info(dataset);
  if (info.type != H5O_TYPE_DATASET || info.rc > 1) return;
  if (is_scale(dataset)) retire_scale(file, path, dataset);
  detach(dataset);
}

void forget_coordinates(hid_t file, const std::string& path) {
  if (read_link(file, path)) return;
  const Id dataset = open_object(file, path);
  if (object_info(dataset).rc > 1) return;
  const auto is_coordinate = [&](const std::string& word) {
    const std::string other = child_of(group_of(path), word);
    return link_exists(file, other) && !read_link(file, other) &&
           !coordinate_token(open_object(file, other)).empty();
  };
  for (const char* key : naming_attributes)
    if (std::ranges::any_of(split(read_text(dataset, key), " :"), is_coordinate))
      remove_attribute(dataset, key);
}

std::string succeed_scale(hid_t file, const std::string& path) {
  // The copy took the first free suffix.
  for (int suffix = 1; link_exists(file, with_suffix(path, suffix)); ++suffix) {
    const std::string copy_path = with_suffix(path, suffix);
    if (read_link(file, copy_path)) continue;
    const Id copy = open_object(file, copy_path);
    if (read_text(copy, retired_attribute) != leaf_of(path)) continue;
    remove_attribute(copy, retired_attribute);
    if (!has_users(file, copy_path, copy)) return "";
    const Id dataset = open_object(file, path);
    if (dataset_shape(dataset) != Shape{dimension_length(file, group_of(path), copy)} ||
        dataset_shape(copy).size() != 1) {
      // Its users may be only other coordinates of datasets that this save replaces too.
      sweep_coordinates(file, group_of(path), {});
      return link_exists(file, copy_path) ? copy_path : "";
    }
    if (const auto number = read_attribute(copy, dimension_id)) write_attribute(dataset, *number);
    check(H5DSset_scale(dataset, leaf_of(path).c_str()), doing);
    move_users(copy, dataset);
    check(H5Ldelete(file, copy_path.c_str(), H5P_DEFAULT), doing);
    break;
  }
  return "";
}

void sweep_coordinates(hid_t file, const std::string& group, const std::set<std::string>& kept) {
  // The names of those that nothing is known to need yet, by their address.
  std::map<haddr_t, std::string> unused;
  std::map<std::string, haddr_t> addresses;
  std::vector<haddr_t> needed;
  const auto open = [&](haddr_t address) { return Id(H5Oopen_by_addr(file, address), doing); };
  for (const auto& [name, address] : hard_links(file, group)) {
    const Id object = open(address);
    if (H5Iget_type(object) != H5I_DATASET) continue;
    addresses.emplace(name, address);
    if (!coordinate_token(object).empty() && !kept.contains(name))
      unused.emplace(address, name);
    else
      needed.push_back(address);
  }
  const auto need = [&](haddr_t address) {
    if (unused.erase(address) > 0) needed.push_back(address);
  };
  const auto follow_needs = [&] {
    while (!needed.empty() && !unused.empty()) {
      const Id dataset = open(needed.back());
      needed.pop_back();
      for (const std::vector<Id>& scales : scales_of(dataset))
        for (const Id& scale : scales) need(address_of(scale));
      if (!has_attribute(dataset, "DIMENSION_LIST"))
        for (const Id& scale : numbered_scales(file, group, dataset))
          if (scale.valid()) need(address_of(scale));
      for (const char* key : naming_attributes)
        for (const std::string& word : split(read_text(dataset, key), " :"))
          if (addresses.contains(word)) need(addresses.at(word));
    }
  };
  follow_needs();
  // A dataset in another group may use a scale of this one.
  for (const auto& [address, name] : std::map(unused))
    for_each_user(open(address), [&, scale = address](hid_t user, int) {
      if (!unused.contains(address_of(user))) need(scale);
    });
  follow_needs();

  for (const auto& [address, name] : unused) detach(open(address));
  for (const auto& [address, name] : unused)
    check(H5Ldelete(file, child_of(group, name).c_str(), H5P_DEFAULT), doing);
}

}  // namespace slope::detail::h5
