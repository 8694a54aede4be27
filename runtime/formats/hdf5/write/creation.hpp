/// Makes, links and removes HDF5 objects in the way that netCDF needs. The caller holds the Lock.
#pragma once

#include <optional>
#include <string>

#include "core/view.hpp"
#include "formats/hdf5/library/objects.hpp"

namespace slope::detail::saving {

/// How the cells of a dataset lie in its file.
struct Storage {
  Type type = Type::boolean;
  Coords shape = {};
  /// Contiguous when it has no axes.
  Coords chunk = {};
  int gzip_level = 0;
  /// Chunks that hold only this value are left out.
  std::optional<Scalar> fill = {};
  bool resizable = false;
  /// Bit n is set when axis n is unlimited, even if the whole is not resizable.
  unsigned unlimited = 0;

  bool is_chunked() const { return !chunk.empty(); }
};

/// For a file, group or dataset that records the order of its links and attributes.
h5::Id creation_properties(hid_t kind);
/// Bit n of `unlimited` stands for axis n.
h5::Id make_space(const Coords& shape, unsigned unlimited = 0);
/// The type of cells in `file`. That of `bool` is committed there on first use.
h5::Id stored_type(hid_t file, Type type);
/// The type whose cells `dataset` holds bit for bit, if there is one.
std::optional<Type> exact_type(hid_t dataset);
Coords extents_of(hid_t dataset);

/// It has no name until it is linked, and vanishes if it never is. Contiguous cells get their room at once.
h5::Id create_dataset(hid_t file, const Storage& storage);
/// Writes a small dataset from memory. One that is never changed in place may be `packed`.
void write_table(hid_t file, const std::string& name, const View& cells, bool packed = false);

using h5::open_object;
/// Makes the groups on the way that are missing.
h5::Id require_group(hid_t file, const std::string& name);
/// Replaces whatever had the name.
void link_object(hid_t file, const std::string& name, hid_t object);
/// Does nothing when there is no such link.
void unlink_object(hid_t file, const std::string& name);
inline bool is_hard_link(hid_t file, const std::string& name) { return !h5::read_link(file, name); }
inline Index hard_links_to(hid_t object) { return h5::object_info(object).rc; }

void write_integers(hid_t object, const std::string& attribute, const Coords& values);

}  // namespace slope::detail::saving
