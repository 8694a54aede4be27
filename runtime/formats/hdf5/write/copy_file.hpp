/// Copies what an HDF5 file holds, leaving its unused space behind. The caller holds the LibraryLock.
#pragma once

#include "formats/hdf5/library/calls.hpp"

namespace slope::detail::h5 {

/// What a file must be created with to take a copy of `file`.
Id properties_for_copy(hid_t file);

/// Every object, link and attribute goes into the empty `to`, and references lead to the copies.
void copy_contents(hid_t from, hid_t to);

/// Between two objects of one file. Those that `to` has already stay.
void copy_attributes(hid_t from, hid_t to);

}  // namespace slope::detail::h5
