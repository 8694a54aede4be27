/// The dimensions of an HDF5 dataset, in each of the ways in which netCDF and h5py have recorded them.
#pragma once

#include "formats/hdf5/library/objects.hpp"
#include "formats/hdf5/read/opener.hpp"
#include "formats/reading.hpp"

namespace slope::detail::h5 {

struct Dimensions {
  /// One per axis.
  std::vector<Dimension> axes;
  /// That of the cells, lengthened along unlimited dimensions.
  Coords shape;
  /// Whether the dataset is a netCDF variable, and not plain HDF5.
  bool is_netcdf = false;
};

/// The caller holds the LibraryLock.
Dimensions read_dimensions(const Located& found, const Stored& stored);

}  // namespace slope::detail::h5
