/// Copies values into another file, where H5Ocopy will not do: it leaves the references inside lists and
/// compounds, and the fill value of strings and lists, pointing into the old file. The caller holds the
/// LibraryLock.
#pragma once

#include <functional>

#include "formats/hdf5/library/values.hpp"

namespace slope::detail::h5 {

/// Whether HDF5 can apply every filter of a dataset's creation properties.
bool can_apply_filters(hid_t properties);
/// The dataset's creation properties, with its filters only if HDF5 can apply them.
Id writable_properties(hid_t dataset, const std::string& doing);

/// All cells of `from`, some rows at a time, into `to`, which is no smaller. `edit` may change them on the
/// way.
void copy_cells(hid_t from, hid_t to, const std::string& doing,
                const std::function<void(Values&)>& edit = {});

/// Where the objects of the file `from` are in the file `to`.
struct Counterparts {
  hid_t from, to;
  /// Empty for an object that has no copy.
  std::function<std::string(haddr_t address)> path_of;

  /// Points the references among `values` at the copies. One that leads to none becomes null.
  void redirect(Values& values, const std::string& doing) const;
};

}  // namespace slope::detail::h5
