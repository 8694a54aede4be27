#include "formats/hdf5/write/creation.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "formats/hdf5/library/datatype.hpp"
#include "formats/hdf5/library/objects.hpp"

namespace slope::detail::h5 {
namespace {

Id link_properties(const std::string& name) {
  const std::string doing = "cannot create '" + name + "'";
  Id properties(H5Pcreate(H5P_LINK_CREATE), doing);
  if (std::ranges::any_of(name, [](unsigned char letter) { return letter > 127; }))
    check(H5Pset_char_encoding(properties, H5T_CSET_UTF8), doing);
  return properties;
}

}  // namespace

Id creation_properties(hid_t kind) {
  const std::string doing = "cannot prepare an HDF5 object";
  constexpr unsigned ordered = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;
  Id properties(H5Pcreate(kind), doing);
  check(H5Pset_attr_creation_order(properties, ordered), doing);
  check(H5Pset_obj_track_times(properties, false), doing);
  if (kind != H5P_DATASET_CREATE) check(H5Pset_link_creation_order(properties, ordered), doing);
  return properties;
}

Id stored_type(hid_t file, Type type) {
  const std::string doing = text("cannot store the type ", type);
  if (type != Type::boolean) return {H5Tcopy(native_type(type)), doing};
  // netCDF skips a variable whose enum it has not met under a name before.
  Id wanted = bool_type();
  for (std::string name = "_bool";; name += '_') {
    if (!link_exists(file, name)) {
      check(H5Tcommit2(file, name.c_str(), wanted, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT), doing);
      return wanted;
    }
    const hid_t found = H5Topen2(file, name.c_str(), H5P_DEFAULT);
    if (found < 0) continue;
    if (Id existing(found, doing); check(H5Tequal(existing, wanted), doing) > 0) return existing;
  }
}

Id create_dataset(hid_t file, const Storage& storage) {
  const std::string doing = text("cannot create a dataset of shape ", storage.shape);
  const Id properties = creation_properties(H5P_DATASET_CREATE), type = stored_type(file, storage.type);
  if (storage.is_chunked()) {
    check(H5Pset_chunk(properties, storage.chunk.axes(), extents_of(storage.chunk).data()), doing);
    if (storage.gzip_level > 0) {
      check(H5Pset_shuffle(properties), doing);
      check(H5Pset_deflate(properties, storage.gzip_level), doing);
    }
    if (storage.fill) check(H5Pset_fill_value(properties, type, &storage.fill->bits), doing);
  } else {
    check(H5Pset_alloc_time(properties, H5D_ALLOC_TIME_EARLY), doing);
    check(H5Pset_fill_time(properties, H5D_FILL_TIME_NEVER), doing);
  }
  return {H5Dcreate_anon(file, type, make_space(storage.shape, storage.resizable ? ~0U : storage.unlimited),
                         properties, H5P_DEFAULT),
          doing};
}

void write_table(hid_t file, const std::string& name, const View& cells, bool packed) {
  const std::string doing = "cannot write '" + name + "'";
  Id table = link_exists(file, name) ? open_object(file, name) : Id();
  if (!table.valid() || dataset_shape(table) != cells.box.shape.to_shape()) {
    Storage storage{cells.type, cells.box.shape};
    // Below this, the index of a chunked dataset is larger than what gzip saves.
    if (packed && cells.bytes() > 4096)
      storage = {cells.type, storage.shape, contiguous_piece(storage.shape, 1 << 20), 4};
    table = create_dataset(file, storage);
    link_object(file, name, table);
  }
  if (!cells.box.empty())
    check(H5Dwrite(table, Id(H5Dget_type(table), doing), H5S_ALL, H5S_ALL, H5P_DEFAULT, cells.data), doing);
  table.close(doing);
}

Id require_group(hid_t file, const std::string& name) {
  if (name.empty()) return open_object(file, "/");
  if (link_exists(file, name)) return open_object(file, name);
  Id group(H5Gcreate_anon(file, creation_properties(H5P_GROUP_CREATE), H5P_DEFAULT),
           "cannot create '" + name + "'");
  link_object(file, name, group);
  return group;
}

void link_object(hid_t file, const std::string& name, hid_t object) {
  if (const std::size_t slash = name.rfind('/'); slash != std::string::npos)
    require_group(file, name.substr(0, slash));
  unlink_object(file, name);
  // HDF5 reads back an unlinked object that has left its cache as having one link. Linking it would then not
  // take back the note to delete it on closing.
  if (hard_links_to(object) == 1 && H5Iget_name(object, nullptr, 0) == 0)
    check(H5Odecr_refcount(object), "cannot create '" + name + "'");
  check(H5Olink(object, file, name.c_str(), link_properties(name), H5P_DEFAULT),
        "cannot create '" + name + "'");
}

void unlink_object(hid_t file, const std::string& name) {
  if (link_exists(file, name))
    check(H5Ldelete(file, name.c_str(), H5P_DEFAULT), "cannot remove '" + name + "'");
}

}  // namespace slope::detail::h5
