/// What the table of a file driver needs in each release of HDF5.
#pragma once

#include <hdf5.h>
#if H5_VERSION_GE(1, 13, 0)
#include <H5FDdevelop.h>
#endif

#include <cstdint>
#include <limits>

namespace slope::detail::h5 {

/// From the range for drivers that are not registered with the HDF Group. The packs' driver has 401.
enum class DriverNumber { read = 402, output = 403 };

/// With no functions yet, but for those that lock.
inline H5FD_class_t new_driver_class(const char* name, [[maybe_unused]] DriverNumber number) {
  H5FD_class_t table{};
#if H5_VERSION_GE(1, 13, 0)
  table.version = H5FD_CLASS_VERSION;
  table.value = static_cast<H5FD_class_value_t>(number);
#endif
  table.name = name;
  table.maxaddr = std::numeric_limits<std::int64_t>::max();
  // Slope does its own locking. But only for a driver that has these does the library heed a writer's mark
  // in the superblock, which is all that shows a SWMR writer.
  table.lock = [](H5FD_t*, hbool_t) -> herr_t { return 0; };
  table.unlock = [](H5FD_t*) -> herr_t { return 0; };
  return table;
}

}  // namespace slope::detail::h5
