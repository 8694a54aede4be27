/// Reading and writing attributes in HDF5, as netCDF does.
#pragma once

#include <optional>

#include "coordinates/attributes.hpp"
#include "formats/hdf5/library/calls.hpp"

namespace slope::detail {

/// The caller holds the Lock for all of these.
namespace h5 {

bool has_attribute(hid_t object, const std::string& name);
/// Nothing when it is absent, or holds neither text nor numbers. A list of texts gives one a line.
std::optional<Attribute> read_attribute(hid_t object, const std::string& name);
/// The same for the object at `path`, without opening that.
std::optional<Attribute> read_attribute(hid_t location, const std::string& path, const std::string& name);
/// In the order of their creation, where the file records it.
std::vector<std::string> attribute_names(hid_t object);
/// All that hold text or numbers, in the order of their creation where the file records it.
Attributes read_attributes(hid_t object);
/// Replaces one of the same name. `bool` is written as an 8-bit integer.
void write_attribute(hid_t object, const Attribute& attribute);
/// Does nothing when it is absent.
void remove_attribute(hid_t object, const std::string& name);

}  // namespace h5
}  // namespace slope::detail
