/// A coordinate's values in an output file: writing them, and comparing them with those that are there.
/// Both stream, and the caller holds the LibraryLock.
#pragma once

#include "formats/hdf5/library/calls.hpp"
#include "labels/dataset_labels.hpp"

namespace slope::detail::h5 {

/// The axes that the variable has in a file: not those that were taken, nor the padding of strings.
std::vector<Coordinate::Axis> written_axes(const Coordinate& coordinate);

/// Makes the dataset, with the mark of a coordinate of Slope's and no attribute. Bit n of `unlimited` is
/// set when the array's axis n is unlimited.
Id write_values(hid_t file, const std::string& path, const Coordinate& coordinate, unsigned unlimited);

/// The same for netCDF's stand-in for a dimension with no coordinates, which takes no space.
Id write_bare_dimension(hid_t file, const std::string& path, Index length, bool is_unlimited);

/// Whether `dataset` has the same shape, type and bits.
bool holds_values(hid_t dataset, const Coordinate& coordinate);

}  // namespace slope::detail::h5
