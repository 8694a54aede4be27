/// Copies a dataset into another file cell by cell, where H5Ocopy will not do: that leaves the fill value of
/// strings and lists pointing into the old file. The caller holds the Lock.
#pragma once

#include <functional>

#include "formats/hdf5/library/values.hpp"

namespace slope::detail::h5 {

/// Whether the type, or any part of it, is a string or a list of variable length.
bool has_variable_length(hid_t type);

/// Whether HDF5 can apply every filter of a dataset's creation properties.
bool can_apply_filters(hid_t properties);
/// The dataset's creation properties, with its filters only if HDF5 can apply them.
Id writable_properties(hid_t dataset, const std::string& doing);

/// All cells of `from`, some rows at a time, into `to`, which is no smaller. `edit` may change them on the
/// way.
void copy_cells(hid_t from, hid_t to, const std::string& doing,
                const std::function<void(Values&)>& edit = {});

}  // namespace slope::detail::h5
