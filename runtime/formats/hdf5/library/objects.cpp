#include "formats/hdf5/library/objects.hpp"

#include <algorithm>
#include <array>

#include "coordinates/paths.hpp"
#include "core/text.hpp"

namespace slope::detail::h5 {
namespace {

/// More links than this on one way are taken for a loop.
constexpr int most_links = 32;

Id shared(hid_t id) {
  check(H5Iinc_ref(id), "cannot share an HDF5 handle");
  return {id, ""};
}

/// Moves `place` to the object `name`, which is relative to it unless it starts with a slash. False when a
/// link of the name itself is absent; one that dangles is an error.
bool walk(Located& place, const std::string& name, int& links) {
  if (name.starts_with('/')) place.path.clear();
  for (const std::string& part : split(name, "/")) {
    if (part == ".") continue;
    const std::string path = child_of(place.path, part),
                      where = text("'", path, "' in '", place.file->name(), "'");
    if (!link_exists(place.handle, path)) return false;
    const std::optional<Link> link = read_link(place.handle, path);
    if (!link) {
      place.path = path;
      continue;
    }
    if (++links > most_links) fail("the link ", where, " leads in a circle");
    if (!link->file.empty()) {
      const auto found = find_referenced_file(*place.file, link->file, "HDF5_EXT_PREFIX");
      try {
        place.file = InputFile::open(found.value_or(link->file));
        place.handle = open_for_reading(place.file);
      } catch (const Error& error) {
        fail("the link ", where, " dangles: ", error.what());
      }
      place.path.clear();
    }
    if (!walk(place, link->path, links))
      fail("the link ", where, " dangles: there is no '", link->path, "' in '", place.file->name(), "'");
  }
  return true;
}

H5O_type_t kind_of(hid_t location, const std::string& name) {
  H5O_info_t info;
  if (H5Oget_info_by_name2(location, name.c_str(), &info, H5O_INFO_BASIC, H5P_DEFAULT) < 0)
    raise("cannot examine '" + name + "'");
  return info.type;
}

}  // namespace

Id open_object(hid_t location, const std::string& name) {
  return {H5Oopen(location, name.c_str(), H5P_DEFAULT), "cannot open '" + name + "'"};
}

H5O_info_t object_info(hid_t object) {
  H5O_info_t info{};
  check(H5Oget_info2(object, &info, H5O_INFO_BASIC), "cannot examine an HDF5 object");
  return info;
}

std::vector<Member> members_of(hid_t location, const std::string& group, Depth depth) {
  std::vector<Member> members;
  const auto collect = [](hid_t, const char* name, const H5L_info_t* link, void* list) -> herr_t {
    static_cast<std::vector<Member>*>(list)->push_back(
        {name, link->type == H5L_TYPE_HARD ? link->u.address : HADDR_UNDEF,
         link->corder_valid ? link->corder : 0, link->cset});
    return 0;
  };
  const char* path = group.c_str();
  check(depth == Depth::all
            ? H5Lvisit_by_name(location, path, H5_INDEX_NAME, H5_ITER_NATIVE, collect, &members, H5P_DEFAULT)
            : H5Literate_by_name(location, path, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, collect, &members,
                                 H5P_DEFAULT),
        "cannot list the group '" + group + "'");
  return members;
}

std::vector<std::pair<std::string, haddr_t>> hard_links(hid_t file, const std::string& group) {
  std::vector<std::pair<std::string, haddr_t>> links;
  for (Member& member : members_of(file, "/" + group))
    if (member.is_hard()) links.emplace_back(std::move(member.name), member.address);
  return links;
}

std::optional<Link> read_link(hid_t location, const std::string& name) {
  const std::string doing = "cannot read the link '" + name + "'";
  H5L_info_t info;
  check(H5Lget_info(location, name.c_str(), &info, H5P_DEFAULT), doing);
  if (info.type == H5L_TYPE_HARD) return std::nullopt;
  std::string value(info.u.val_size + 1, '\0');
  check(H5Lget_val(location, name.c_str(), value.data(), info.u.val_size, H5P_DEFAULT), doing);
  if (info.type == H5L_TYPE_SOFT) return Link{"", value.c_str()};
  const char *file = nullptr, *path = nullptr;
  check(H5Lunpack_elink_val(value.data(), info.u.val_size, nullptr, &file, &path), doing);
  return Link{file, path};
}

Located locate_dataset(const InputFilePtr& file, hid_t handle, const std::string& name,
                       const std::function<std::vector<std::string>()>& candidates) {
  Located place{file, shared(handle), {}, ""};
  int links = 0;
  if (!walk(place, name, links))
    fail("there is no such dataset", suggestion(name, candidates ? candidates() : dataset_names(handle)));
  const std::string path = "/" + place.path;
  const H5O_type_t kind = kind_of(place.handle, path);
  if (kind == H5O_TYPE_GROUP) {
    std::vector<std::string> members =
        dataset_names(Id(H5Gopen2(place.handle, path.c_str(), H5P_DEFAULT), "cannot open the group"));
    for (std::string& member : members) member = child_of(place.path, member);
    fail("it is a group, not a dataset", members.empty() ? "" : "; its members are " + listed(members));
  }
  if (kind != H5O_TYPE_DATASET) fail("it is a named type, not a dataset");
  place.dataset = Id(H5Dopen2(place.handle, path.c_str(), H5P_DEFAULT), "the dataset is damaged");
  return place;
}

bool link_exists(hid_t location, const std::string& name) {
  std::string path = name.starts_with('/') ? "/" : "";
  for (const std::string& part : split(name, "/")) {
    if (part == ".") continue;
    if (path.size() > 1) {
      if (H5Oexists_by_name(location, path.c_str(), H5P_DEFAULT) <= 0 && read_link(location, path))
        return false;
      if (kind_of(location, path) != H5O_TYPE_GROUP) return false;
    }
    path += part;
    if (check(H5Lexists(location, path.c_str(), H5P_DEFAULT), "cannot look for '" + path + "'") == 0)
      return false;
    path += '/';
  }
  return true;
}

std::vector<std::string> dataset_names(hid_t group) {
  std::vector<std::string> names;
  for (Member& member : members_of(group, ".", Depth::all))
    if (!member.is_hard() || kind_of(group, member.name) == H5O_TYPE_DATASET)
      names.push_back(std::move(member.name));
  std::ranges::sort(names, natural_less);
  return names;
}

bool has_own_fill(hid_t dataset) {
  const std::string doing = "cannot read a fill value";
  H5D_fill_value_t kind{};
  check(H5Pfill_value_defined(Id(H5Dget_create_plist(dataset), doing), &kind), doing);
  return kind == H5D_FILL_VALUE_USER_DEFINED;
}

Shape shape_of(hid_t space) {
  std::array<hsize_t, H5S_MAX_RANK> extents{};
  const int axes = check(H5Sget_simple_extent_dims(space, extents.data(), nullptr), "cannot read a shape");
  if (H5Sget_simple_extent_type(space) == H5S_NULL) return {0};
  return {extents.begin(), extents.begin() + axes};
}

Shape dataset_shape(hid_t dataset) { return shape_of(Id(H5Dget_space(dataset), "cannot read a shape")); }

Shape chunk_of(hid_t properties) {
  std::array<hsize_t, H5S_MAX_RANK> chunk{};
  return {chunk.begin(), chunk.begin() + check(H5Pget_chunk(properties, H5S_MAX_RANK, chunk.data()),
                                               "cannot read the shape of chunks")};
}

Extents extents_of(const Coords& coords) {
  Extents extents{};
  std::ranges::copy(coords, extents.begin());
  return extents;
}

Id make_space(const Coords& shape, unsigned unlimited) {
  Extents limits = extents_of(shape);
  for (int axis = 0; axis < shape.axes(); ++axis)
    if ((unlimited >> axis & 1) != 0) limits[axis] = H5S_UNLIMITED;
  return {H5Screate_simple(shape.axes(), extents_of(shape).data(), limits.data()),
          "cannot describe a shape to HDF5"};
}

void select(hid_t space, const Box& box, H5S_seloper_t operation) {
  if (box.axes() == 0) return;
  const Extents once = extents_of(Coords::all(box.axes(), 1));
  check(H5Sselect_hyperslab(space, operation, extents_of(box.start).data(), nullptr, once.data(),
                            extents_of(box.shape).data()),
        "cannot describe a box to HDF5");
}

}  // namespace slope::detail::h5
