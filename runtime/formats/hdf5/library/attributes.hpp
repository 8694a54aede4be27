/// Reading and writing attributes in HDF5, as netCDF does. The caller holds the LibraryLock.
#pragma once

#include <optional>

#include "formats/hdf5/library/calls.hpp"
#include "formats/tree.hpp"

namespace slope::detail::h5 {

bool has_attribute(hid_t object, const std::string& name);
/// Nothing when it is absent, or holds neither text nor numbers. A list of texts gives one a line.
std::optional<Attribute> read_attribute(hid_t object, const std::string& name);
/// The same for the object at `path`, without opening that.
std::optional<Attribute> read_attribute(hid_t location, const std::string& path, const std::string& name);
/// Empty when the object has no such text.
std::string read_text(hid_t object, const std::string& name);
Index read_integer(hid_t object, const std::string& name, Index otherwise);
/// In the order of their creation, where the file records it.
std::vector<std::string> attribute_names(hid_t object);
/// All that hold text or numbers, in the order of their creation where the file records it.
Attributes read_attributes(hid_t object);
/// Replaces one of the same name. `bool` is written as an 8-bit integer.
void write_attribute(hid_t object, const Attribute& attribute);
/// Does nothing when it is absent.
void remove_attribute(hid_t object, const std::string& name);

}  // namespace slope::detail::h5
