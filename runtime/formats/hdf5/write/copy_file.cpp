// H5Ocopy does the bulk. Attributes are copied here, because it leaves the references inside lists and
// compounds, which tie netCDF's variables to their dimensions, pointing into the old file.
#include "formats/hdf5/write/copy_file.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>
#include <vector>

#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/copying.hpp"
#include "formats/hdf5/library/datatype.hpp"
#include "formats/hdf5/write/creation.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "cannot copy the file's objects";

/// In the order of their creation, where the file records it.
std::vector<Member> links_of(hid_t group) {
  std::vector<Member> links = members_of(group, ".");
  std::ranges::sort(links, {}, [](const Member& link) { return std::tie(link.order, link.name); });
  return links;
}

std::string unused_name(const std::vector<Member>& links) {
  std::string name = "copy";
  while (std::ranges::count(links, name, &Member::name) > 0) name += '_';
  return name;
}

/// This also makes it the latest of its group.
void move_link(hid_t group, const std::string& from, const Member& to) {
  const Id naming(H5Pcreate(H5P_LINK_CREATE), doing);
  check(H5Pset_char_encoding(naming, to.encoding), doing);
  check(H5Lmove(group, from.c_str(), group, to.name.c_str(), naming, H5P_DEFAULT), doing);
}

void copy_attributes(hid_t from, hid_t to, const Counterparts* copies) {
  for (const std::string& name : attribute_names(from)) {
    if (has_attribute(to, name)) continue;
    HeldAttribute attribute(from, name, doing);
    if (copies != nullptr) copies->redirect(attribute.values(), doing);
    attribute.write_copy(to);
  }
}

void copy_references(hid_t from, hid_t to, const Counterparts& copies) {
  const Id type(H5Tcopy(from), doing);
  if (!has_references(type) || H5Dget_storage_size(from) == 0) return;
  if (H5Pget_external_count(Id(H5Dget_create_plist(from), doing)) != 0)
    fail(doing, ": a dataset keeps references in another file");
  copy_cells(from, to, doing, [&](Values& values) { copies.redirect(values, doing); });
}

/// One call copies all, so that objects with several names, and types with several users, stay shared.
void copy_objects(hid_t from, hid_t to) {
  const Id root = open_object(from, "/");
  if (hard_links_to(root) > 1) fail(doing, ": a link leads back to its root");
  const std::vector<Member> links = links_of(root);
  const std::string holder = unused_name(links);

  const Id options(H5Pcreate(H5P_OBJECT_COPY), doing);
  check(H5Pset_copy_object(options, H5O_COPY_WITHOUT_ATTR_FLAG), doing);
  check(H5Ocopy(from, "/", to, holder.c_str(), options, H5P_DEFAULT), doing);
  for (const Member& link : links) move_link(to, holder + "/" + link.name, link);
  unlink_object(to, holder);

  std::string comment(check(H5Oget_comment(root, nullptr, 0), doing), '\0');
  if (comment.empty()) return;
  check(H5Oget_comment(root, comment.data(), comment.size() + 1), doing);
  check(H5Oset_comment(open_object(to, "/"), comment.c_str()), doing);
}

/// The names of the datasets whose fill value H5Ocopy gets wrong, as it does for all of netCDF's strings.
/// Throws for one on which it would crash.
std::vector<std::string> survey_strings(hid_t file) {
  std::vector<std::string> names;
  for (const Member& link : members_of(file, "/", Depth::all)) {
    const Id object = link.is_hard() ? open_object(file, link.name) : Id();
    if (!object.valid() || H5Iget_type(object) != H5I_DATASET) continue;
    const Id type(H5Dget_type(object), doing);
    const bool on_heap = has_variable_length(type);
    if ((on_heap || has_references(type)) && !can_apply_filters(Id(H5Dget_create_plist(object), doing)))
      fail(doing, ": HDF5 lacks a filter of '", link.name, "'");
    if (on_heap && has_own_fill(object)) names.push_back(link.name);
  }
  return names;
}

void rebuild_strings(hid_t from, hid_t to, const std::vector<std::string>& names) {
  std::map<haddr_t, Id> rebuilt;
  std::set<std::string> groups;
  for (const std::string& name : names) {
    const Id original = open_object(from, name);
    Id& copy = rebuilt[address_of(original)];
    if (!copy.valid()) {
      copy = {H5Dcreate_anon(to, Id(H5Tcopy(original), doing), Id(H5Dget_space(original), doing),
                             writable_properties(original, doing), H5P_DEFAULT),
              doing};
      if (H5Dget_storage_size(original) > 0) copy_cells(original, copy, doing);
    }
    link_object(to, name, copy);
    groups.insert("/" + group_of(name));
  }
  // netCDF numbers its variables in the order in which their links were made.
  for (const std::string& path : groups) {
    const std::vector<Member> in_order = links_of(open_object(from, path));
    const Member aside{unused_name(in_order), HADDR_UNDEF, 0, H5T_CSET_ASCII};
    const Id group = open_object(to, path);
    for (const Member& link : in_order) {
      move_link(group, link.name, aside);
      move_link(group, aside.name, link);
    }
  }
}

}  // namespace

Id properties_for_copy(hid_t file) {
  Id properties(H5Fget_create_plist(file), doing);
  // The file's own properties do not say how its root is ordered.
  const Id root(H5Gget_create_plist(open_object(file, "/")), doing);
  unsigned order = 0;
  check(H5Pget_link_creation_order(root, &order), doing);
  check(H5Pset_link_creation_order(properties, order), doing);
  check(H5Pget_attr_creation_order(root, &order), doing);
  check(H5Pset_attr_creation_order(properties, order), doing);
  return properties;
}

void copy_contents(hid_t from, hid_t to) {
  // H5Ocopy crashes on an index that it cannot read. Measuring them all finds that first, as an error.
  const auto go_on = [](hid_t, const char*, const H5O_info_t*, void*) -> herr_t { return 0; };
  check(H5Ovisit2(from, H5_INDEX_NAME, H5_ITER_NATIVE, go_on, nullptr, H5O_INFO_ALL), doing);
  const std::vector<std::string> strings = survey_strings(from);
  copy_objects(from, to);
  rebuild_strings(from, to, strings);
  // Each object lies at the same path in the copy.
  std::map<haddr_t, std::string> paths{{address_of(open_object(from, "/")), "/"}};
  for (const Member& link : members_of(from, "/", Depth::all))
    if (link.is_hard()) paths.emplace(link.address, link.name);
  const Counterparts copies{
      from, to, [&](haddr_t address) { return paths.contains(address) ? paths.at(address) : ""; }};
  for (const auto& [address, path] : paths) {
    const Id original = open_object(from, path);
    Id copy = open_object(to, path);
    copy_attributes(original, copy, &copies);
    if (H5Iget_type(original) == H5I_DATASET) copy_references(original, copy, copies);
    copy.close(doing);
  }
}

void copy_attributes(hid_t from, hid_t to) { copy_attributes(from, to, nullptr); }

}  // namespace slope::detail::h5
