/// Where a file records the order of attributes, as netCDF needs, HDF5 gives each new one of an object the
/// next of 65,535 numbers. Replacing an attribute takes a new number, and the count starts again only when
/// the object has none left. The caller holds the LibraryLock.
#pragma once

#include "formats/hdf5/library/calls.hpp"

namespace slope::detail::h5 {

/// Takes all attributes off, and puts them back as they were and in their order.
void renumber_attributes(hid_t object);

/// Renumbers them if few numbers are left. It comes before a call that would lose an attribute by failing,
/// as those on dimension scales do.
void keep_attribute_numbers(hid_t object);

}  // namespace slope::detail::h5
