/// An HDF5 file as a container of variables. netCDF-4 is HDF5 with dimension scales, so this reads both.
#pragma once

#include "formats/reading.hpp"

namespace slope::detail::h5 {

ContainerPtr open_container(InputFilePtr file);

}  // namespace slope::detail::h5
