/// What packing must know of an HDF5 datatype. The caller holds the LibraryLock, and a failure is an `Error`.
#pragma once

#include <slope/shape.hpp>

#include "formats/hdf5/library/calls.hpp"

namespace slope::detail::pack {

H5T_class_t class_of(hid_t type);
Index size_of_type(hid_t type);

/// As `KindRecord::plain` has it.
std::int32_t plain_code_of(hid_t type);

/// Whether a value's bytes mean the same in any file, as those of a reference or a string of any length do
/// not.
bool is_self_contained(hid_t type);

}  // namespace slope::detail::pack
