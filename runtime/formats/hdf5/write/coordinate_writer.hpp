/// Puts the dimensions and coordinates of one result into its group, reusing those that are there.
#pragma once

#include "formats/hdf5/library/calls.hpp"
#include "formats/writing.hpp"

namespace slope::detail::h5 {

/// As `Draft::write_coordinates`. The caller holds the LibraryLock.
saving::NamesInFile write_coordinates(hid_t file, const std::string& path, const DatasetLabels& labels);

}  // namespace slope::detail::h5
