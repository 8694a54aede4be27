/// Attributes as values, and reading and writing them in HDF5 as netCDF does.
#pragma once

#include <optional>
#include <slope/save_options.hpp>
#include <string_view>

#include "io/file/hdf5.hpp"

namespace slope::detail {

using Attributes = std::vector<Attribute>;

/// Null when there is none of that name.
const Attribute* find_attribute(const Attributes& attributes, std::string_view name);
/// Empty when there is none, or it holds numbers.
std::string text_attribute(const Attributes& attributes, std::string_view name);
/// Adds `attribute`, or replaces the one of its name.
void set_attribute(Attributes& attributes, Attribute attribute);
void erase_attribute(Attributes& attributes, std::string_view name);
bool same_value(const Attribute& a, const Attribute& b);
Attribute number_attribute(std::string name, std::vector<Scalar> numbers);

/// The caller holds the Lock for all of these.
namespace h5 {

bool has_attribute(hid_t object, const std::string& name);
/// Nothing when it is absent, or holds neither text nor numbers. A list of texts gives one a line.
std::optional<Attribute> read_attribute(hid_t object, const std::string& name);
/// All that hold text or numbers, in the order of their creation where the file records it.
Attributes read_attributes(hid_t object);
/// Replaces one of the same name. `bool` is written as an 8-bit integer.
void write_attribute(hid_t object, const Attribute& attribute);
/// Does nothing when it is absent.
void remove_attribute(hid_t object, const std::string& name);

}  // namespace h5
}  // namespace slope::detail
