// H5Ocopy does the bulk. Attributes are copied here, because it leaves the references inside lists and
// compounds, which tie netCDF's variables to their dimensions, pointing into the old file.
#include "formats/hdf5/write/copy_file.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <set>
#include <vector>

#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/copying.hpp"
#include "formats/hdf5/write/creation.hpp"

namespace slope::detail::saving {
namespace {

using h5::check;
using h5::Id;

const char* const doing = "cannot copy the file's objects";

/// Names, which sort into the order of their creation where the file records it.
struct Entry {
  Index order;
  std::string name;
  H5T_cset_t encoding;
  bool is_hard_link = false;

  auto operator<=>(const Entry&) const = default;
};

herr_t collect_link(hid_t, const char* name, const H5L_info_t* link, void* list) {
  static_cast<std::vector<Entry>*>(list)->push_back(
      {link->corder_valid ? link->corder : 0, name, link->cset, link->type == H5L_TYPE_HARD});
  return 0;
}

std::vector<Entry> links_of(hid_t group) {
  std::vector<Entry> links;
  check(H5Literate(group, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, collect_link, &links), doing);
  std::ranges::sort(links);
  return links;
}

std::string unused_name(const std::vector<Entry>& links) {
  std::string name = "copy";
  while (std::ranges::count(links, name, &Entry::name) > 0) name += '_';
  return name;
}

/// This also makes it the latest of its group.
void move_link(hid_t group, const std::string& from, const Entry& to) {
  const Id naming(H5Pcreate(H5P_LINK_CREATE), doing);
  check(H5Pset_char_encoding(naming, to.encoding), doing);
  check(H5Lmove(group, from.c_str(), group, to.name.c_str(), naming, H5P_DEFAULT), doing);
}

std::vector<Entry> attributes_of(hid_t object) {
  std::vector<Entry> entries;
  const auto collect = [](hid_t, const char* name, const H5A_info_t* info, void* list) -> herr_t {
    static_cast<std::vector<Entry>*>(list)->push_back(
        {info->corder_valid ? info->corder : 0, name, info->cset});
    return 0;
  };
  check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, collect, &entries), doing);
  std::ranges::sort(entries);
  return entries;
}

bool holds_references(hid_t type) { return check(H5Tdetect_class(type, H5T_REFERENCE), doing) > 0; }

/// The objects of a file, which lie at the same paths in its copy.
class Twins {
 public:
  Twins(hid_t from, hid_t to) : from_(from), to_(to) {
    std::vector<Entry> links = {{0, "/", H5T_CSET_ASCII, true}};
    check(H5Lvisit(from, H5_INDEX_NAME, H5_ITER_NATIVE, collect_link, &links), doing);
    for (const Entry& link : links)
      if (link.is_hard_link) paths_.emplace(reference(from, link.name), link.name);
  }

  const std::map<hobj_ref_t, std::string>& paths() const { return paths_; }

  /// Points the references among `count` values at the copies. One that dangles becomes null.
  void redirect(hid_t type, char* values, Index count) const {
    if (!holds_references(type)) return;
    const std::size_t size = H5Tget_size(type);
    const H5T_class_t kind = H5Tget_class(type);
    for (char* value = values; value != values + count * size; value += size) {
      if (kind == H5T_REFERENCE) {
        redirect_one(type, value);
      } else if (kind == H5T_COMPOUND) {
        for (int member = 0; member < check(H5Tget_nmembers(type), doing); ++member)
          redirect(Id(H5Tget_member_type(type, member), doing), value + H5Tget_member_offset(type, member),
                   1);
      } else if (const Id item(H5Tget_super(type), doing); kind == H5T_ARRAY) {
        redirect(item, value, static_cast<Index>(size / H5Tget_size(item)));
      } else {
        hvl_t list;
        std::memcpy(&list, value, sizeof list);
        redirect(item, static_cast<char*>(list.p), static_cast<Index>(list.len));
      }
    }
  }

 private:
  static hobj_ref_t reference(hid_t file, const std::string& path) {
    hobj_ref_t made = 0;
    check(H5Rcreate(&made, file, path.c_str(), H5R_OBJECT, H5I_INVALID_HID), doing);
    return made;
  }

  void redirect_one(hid_t type, char* value) const {
    if (check(H5Tequal(type, H5T_STD_REF_OBJ), doing) > 0) {
      hobj_ref_t target = 0;
      std::memcpy(&target, value, sizeof target);
      const auto found = paths_.find(target);
      target = found == paths_.end() ? 0 : reference(to_, found->second);
      std::memcpy(value, &target, sizeof target);
    } else if (std::any_of(value, value + sizeof(hdset_reg_ref_t), [](char byte) { return byte != 0; })) {
      const Id dataset(H5Rdereference2(from_, H5P_DEFAULT, H5R_DATASET_REGION, value), doing);
      const Id region(H5Rget_region(from_, H5R_DATASET_REGION, value), doing);
      const auto found = paths_.find(reference(dataset, "."));
      if (found == paths_.end()) fail(doing, ": a reference leads to a dataset that has no name");
      check(H5Rcreate(value, to_, found->second.c_str(), H5R_DATASET_REGION, region), doing);
    }
  }

  hid_t from_, to_;
  std::map<hobj_ref_t, std::string> paths_;
};

void copy_attributes(hid_t from, hid_t to, const Twins* twins) {
  for (const Entry& entry : attributes_of(from)) {
    if (h5::has_attribute(to, entry.name)) continue;
    const Id source(H5Aopen(from, entry.name.c_str(), H5P_DEFAULT), doing);
    const Id type(H5Tcopy(Id(H5Aget_type(source), doing)), doing), space(H5Aget_space(source), doing);
    const Id properties(H5Aget_create_plist(source), doing);
    Id copy(H5Acreate2(to, entry.name.c_str(), type, space, properties, H5P_DEFAULT), doing);
    if (h5::Values values(type, check(H5Sget_simple_extent_npoints(space), doing), doing);
        values.count() > 0) {
      check(H5Aread(source, type, values.data()), doing);
      if (twins != nullptr) twins->redirect(type, values.data(), values.count());
      check(H5Awrite(copy, type, values.data()), doing);
    }
    copy.close(doing);
  }
}

void copy_references(hid_t from, hid_t to, const Twins& twins) {
  const Id type(H5Tcopy(from), doing);
  if (!holds_references(type) || H5Dget_storage_size(from) == 0) return;
  if (H5Pget_external_count(Id(H5Dget_create_plist(from), doing)) != 0)
    fail(doing, ": a dataset keeps references in another file");
  h5::copy_cells(from, to, doing,
                 [&](h5::Values& values) { twins.redirect(type, values.data(), values.count()); });
}

/// One call copies all, so that objects with several names, and types with several users, stay shared.
void copy_objects(hid_t from, hid_t to) {
  const Id root = open_object(from, "/");
  if (hard_links_to(root) > 1) fail(doing, ": a link leads back to its root");
  const std::vector<Entry> links = links_of(root);
  const std::string holder = unused_name(links);

  const Id options(H5Pcreate(H5P_OBJECT_COPY), doing);
  check(H5Pset_copy_object(options, H5O_COPY_WITHOUT_ATTR_FLAG), doing);
  check(H5Ocopy(from, "/", to, holder.c_str(), options, H5P_DEFAULT), doing);
  for (const Entry& link : links) move_link(to, holder + "/" + link.name, link);
  unlink_object(to, holder);

  std::string comment(check(H5Oget_comment(root, nullptr, 0), doing), '\0');
  if (comment.empty()) return;
  check(H5Oget_comment(root, comment.data(), comment.size() + 1), doing);
  check(H5Oset_comment(open_object(to, "/"), comment.c_str()), doing);
}

/// The names of the datasets whose fill value H5Ocopy gets wrong, as it does for all of netCDF's strings.
/// Throws for one on which it would crash.
std::vector<std::string> survey_strings(hid_t file) {
  std::vector<Entry> links;
  check(H5Lvisit(file, H5_INDEX_NAME, H5_ITER_NATIVE, collect_link, &links), doing);
  std::vector<std::string> names;
  for (const Entry& link : links) {
    const Id object = link.is_hard_link ? open_object(file, link.name) : Id();
    if (!object.valid() || H5Iget_type(object) != H5I_DATASET) continue;
    const Id type(H5Dget_type(object), doing);
    const bool on_heap = h5::has_variable_length(type);
    if ((on_heap || holds_references(type)) && !h5::can_apply_filters(Id(H5Dget_create_plist(object), doing)))
      fail(doing, ": HDF5 lacks a filter of '", link.name, "'");
    if (on_heap && h5::has_own_fill(object)) names.push_back(link.name);
  }
  return names;
}

void rebuild_strings(hid_t from, hid_t to, const std::vector<std::string>& names) {
  std::map<haddr_t, Id> rebuilt;
  std::set<std::string> groups;
  for (const std::string& name : names) {
    const Id original = open_object(from, name);
    Id& copy = rebuilt[h5::address_of(original)];
    if (!copy.valid()) {
      copy = {H5Dcreate_anon(to, Id(H5Tcopy(original), doing), Id(H5Dget_space(original), doing),
                             h5::writable_properties(original, doing), H5P_DEFAULT),
              doing};
      if (H5Dget_storage_size(original) > 0) h5::copy_cells(original, copy, doing);
    }
    link_object(to, name, copy);
    groups.insert("/" + group_of(name));
  }
  // netCDF numbers its variables in the order in which their links were made.
  for (const std::string& path : groups) {
    const std::vector<Entry> in_order = links_of(open_object(from, path));
    const Entry aside{0, unused_name(in_order), H5T_CSET_ASCII};
    const Id group = open_object(to, path);
    for (const Entry& link : in_order) {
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
  const Twins twins(from, to);
  for (const auto& [reference, path] : twins.paths()) {
    const Id original = open_object(from, path);
    Id copy = open_object(to, path);
    copy_attributes(original, copy, &twins);
    if (H5Iget_type(original) == H5I_DATASET) copy_references(original, copy, twins);
    copy.close(doing);
  }
}

void copy_attributes(hid_t from, hid_t to) { copy_attributes(from, to, nullptr); }

void remove_attributes(hid_t object) {
  for (const Entry& entry : attributes_of(object)) h5::remove_attribute(object, entry.name);
}

}  // namespace slope::detail::saving
