/// An HDF5 file that is being written, as a `Draft` that keeps it a netCDF-4 file.
#pragma once

#include "formats/hdf5/library/calls.hpp"
#include "formats/writing.hpp"

namespace slope::detail::h5 {

/// The datasets that `body` removes are left open in `removed`. The caller holds the LibraryLock.
void run_draft(hid_t file, std::vector<Id>& removed, const saving::Edit& body);

/// Of a dataset that such a draft gave; not valid for null.
hid_t handle_of(const saving::OpenDataset* dataset);

}  // namespace slope::detail::h5
