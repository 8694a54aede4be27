/// What an HDF5 datatype holds. The caller holds the LibraryLock.
#pragma once

#include <optional>
#include <string>

#include "formats/hdf5/library/calls.hpp"
#include "storage/cells/element.hpp"

namespace slope::detail::h5 {

struct Numbers {
  Element element;
  /// h5py's enum, or PyTables' bitfield.
  bool is_bool = false;
  /// False when records hold strings or references, which have another size in the file than in memory.
  bool has_offsets = true;
};

/// The numbers in `type`, or in its `member`. Floats wider than a double are read as what suits `wanted`.
/// Throws when it holds something else, listing the members that there are. With `or_text`, a string of
/// fixed length counts as an array of bytes, and a single character as a byte.
Numbers numbers_of(hid_t type, const std::string& member, Type wanted, bool or_text = false);

/// A type for which the library reads just that member, in the file's own format.
Id member_type(hid_t type, const std::string& member);

/// `float16`, `big-endian int32`, `compound {r, i}`, of the type or its member.
std::string type_name(hid_t type, const std::string& member);

/// Whether the type, or any part of it, is a string or a list of variable length.
bool has_variable_length(hid_t type);
bool has_references(hid_t type);

/// The enum that h5py reads as `bool`.
Id bool_type();
/// The type whose cells `dataset` holds bit for bit, if there is one.
std::optional<Type> exact_type(hid_t dataset);

}  // namespace slope::detail::h5
