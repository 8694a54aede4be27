/// An HDF5 file driver that reads through an InputFile. The caller holds the Lock.
#pragma once

#include <functional>

#include "formats/hdf5/library/calls.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail::h5 {

/// Negative, with HDF5's error stack set, when the library refuses the file.
hid_t open_with_read_driver(const InputFilePtr& file);

struct Extent {
  Index offset = 0, bytes = 0;
};

/// Runs `read`, which asks HDF5 for one run of raw bytes, and tells where they lie in place of reading them.
/// HDF5 1.10 has no other way to a chunk's address that does not walk the whole index.
Extent trace_raw_read(const std::function<void()>& read);

}  // namespace slope::detail::h5
