/// Slope's one HDF5 file driver. It keeps no bytes of its own, and leaves them all to a `Medium`.
///
/// This header calls nothing of the library, so it also serves the library of a program that `slope exec`
/// runs.
#pragma once

#include <hdf5.h>
#if H5_VERSION_GE(1, 13, 0)
#include <H5FDdevelop.h>
#endif

#include <algorithm>
#include <limits>
#include <memory>
#include <slope/shape.hpp>
#include <string>
#include <utility>

namespace slope::detail::h5 {

/// The bytes of one open file. No exception may cross the library, so a failure is a negative result.
class Medium {
 public:
  virtual ~Medium() = default;

  virtual Index size() const noexcept = 0;
  virtual herr_t read(H5FD_mem_t kind, void* data, Index bytes, Index offset) noexcept = 0;
  virtual herr_t write(H5FD_mem_t /*kind*/, const void* /*data*/, Index /*bytes*/,
                       Index /*offset*/) noexcept {
    return -1;
  }

  /// The library takes two that are equal in this for one file.
  std::pair<Index, std::string> identity;
  unsigned long features = H5FD_FEAT_DATA_SIEVE;
  /// The size that the library takes the file to have.
  Index end = 0;
};

struct DriverFile : H5FD_t {
  std::shared_ptr<Medium> medium;
};

inline Medium& medium_of(const H5FD_t* file) { return *static_cast<const DriverFile*>(file)->medium; }

/// From the range for drivers that are not registered with the HDF Group. One program may have both.
enum class DriverNumber { preloaded = 401, runtime = 402 };

/// `open` gives a new `DriverFile`, or null.
inline H5FD_class_t driver_table(const char* name, [[maybe_unused]] DriverNumber number,
                                 decltype(H5FD_class_t::open) open) {
  H5FD_class_t table{};
#if H5_VERSION_GE(1, 13, 2)
  table.version = H5FD_CLASS_VERSION;
  table.value = static_cast<H5FD_class_value_t>(number);
#endif
  table.name = name;
  table.maxaddr = std::numeric_limits<Index>::max();
  table.fc_degree = H5F_CLOSE_WEAK;
  table.open = open;
  table.close = [](H5FD_t* file) -> herr_t {
    delete static_cast<DriverFile*>(file);
    return 0;
  };
  table.cmp = [](const H5FD_t* a, const H5FD_t* b) {
    return int{medium_of(b).identity < medium_of(a).identity} -
           int{medium_of(a).identity < medium_of(b).identity};
  };
  table.query = [](const H5FD_t* file, unsigned long* features) -> herr_t {
    *features = file != nullptr ? medium_of(file).features : 0;
    return 0;
  };
  table.get_eoa = [](const H5FD_t* file, H5FD_mem_t) -> haddr_t { return medium_of(file).end; };
  table.set_eoa = [](H5FD_t* file, H5FD_mem_t, haddr_t end) -> herr_t {
    medium_of(file).end = static_cast<Index>(end);
    return 0;
  };
  table.get_eof = [](const H5FD_t* file, H5FD_mem_t) -> haddr_t { return medium_of(file).size(); };
  table.read = [](H5FD_t* file, H5FD_mem_t kind, hid_t, haddr_t offset, std::size_t bytes, void* data) {
    return medium_of(file).read(kind, data, static_cast<Index>(bytes), static_cast<Index>(offset));
  };
  table.write = [](H5FD_t* file, H5FD_mem_t kind, hid_t, haddr_t offset, std::size_t bytes,
                   const void* data) {
    return medium_of(file).write(kind, data, static_cast<Index>(bytes), static_cast<Index>(offset));
  };
  const H5FD_mem_t free_lists[] = H5FD_FLMAP_DICHOTOMY;
  std::ranges::copy(free_lists, table.fl_map);
  return table;
}

}  // namespace slope::detail::h5
