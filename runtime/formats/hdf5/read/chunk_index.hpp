/// Finds the chunks of an HDF5 dataset, and has the library decode those that Slope cannot.
#pragma once

#include "formats/hdf5/library/calls.hpp"
#include "storage/cells/chunked.hpp"

namespace slope::detail::h5 {

/// The cells of the dataset at `path`, or of its `member`. Where its chunks lie is kept in a table of bounded
/// size, and handles are kept only while files are being read.
NodePtr indexed_cells(ChunkedLayout layout, const std::string& path, const std::string& member);

/// How many chunks have been written. The caller holds the LibraryLock.
Index count_stored_chunks(hid_t dataset, Index chunks);

}  // namespace slope::detail::h5
