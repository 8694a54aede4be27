/// Opens HDF5 files through Slope's file driver. The caller holds the LibraryLock.
#pragma once

#include <functional>

#include "formats/hdf5/library/calls.hpp"
#include "formats/hdf5/library/driver_table.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail::h5 {

/// `make` opens or creates a file with the access properties that it is given, and its bytes are then those
/// of `medium`. Another file that a link leads to can only be read.
Id open_through(std::shared_ptr<Medium> medium, const std::function<Id(hid_t access)>& make);

bool has_signature(const InputFile& file);

/// The handle holds no lock and no descriptor, and shares nothing with other handles of the file. Reads
/// through it fail once the file has changed.
Id open_for_reading(const InputFilePtr& file);
inline Id open_for_reading(const std::string& path) { return open_for_reading(InputFile::open(path)); }

/// Throws why the library has just refused to open the file at `path`, which errors call `name`.
[[noreturn]] void fail_to_open(const std::string& path, const std::string& name);

struct Extent {
  Index offset = 0, bytes = 0;
};

/// Runs `read`, which asks HDF5 for one run of raw bytes, and tells where they lie in place of reading them.
/// HDF5 1.10 has no other way to a chunk's address that does not walk the whole index.
Extent trace_raw_read(const std::function<void()>& read);

}  // namespace slope::detail::h5
