/// Makes, links and removes HDF5 objects in the way that netCDF needs. The caller holds the LibraryLock.
#pragma once

#include <string>

#include "formats/hdf5/library/objects.hpp"
#include "formats/tree.hpp"

namespace slope::detail::h5 {

/// For a file, group or dataset that records the order of its links and attributes.
Id creation_properties(hid_t kind);
/// The type of cells in `file`. That of `bool` is committed there on first use.
Id stored_type(hid_t file, Type type);

/// It has no name until it is linked, and vanishes if it never is. Contiguous cells get their room at once.
Id create_dataset(hid_t file, const Storage& storage);
/// Writes a small dataset from memory. One that is never changed in place may be `packed`.
void write_table(hid_t file, const std::string& name, const View& cells, bool packed);

/// Makes the groups on the way that are missing.
Id require_group(hid_t file, const std::string& name);
/// Replaces whatever had the name.
void link_object(hid_t file, const std::string& name, hid_t object);
/// Does nothing when there is no such link.
void unlink_object(hid_t file, const std::string& name);
inline Index hard_links_to(hid_t object) { return object_info(object).rc; }

}  // namespace slope::detail::h5
