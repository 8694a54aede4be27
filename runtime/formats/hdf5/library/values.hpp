/// Values of any HDF5 type in memory. The caller holds the Lock.
#pragma once

#include <slope/shape.hpp>
#include <vector>

#include "formats/hdf5/library/calls.hpp"

namespace slope::detail::h5 {

/// Frees whatever HDF5 has allocated for their strings and lists. The type must outlast it.
class Values {
 public:
  Values(hid_t type, Index count, const std::string& doing)
      : type_(type), count_(count), bytes_(count * H5Tget_size(type) + 1) {
    const auto extent = static_cast<hsize_t>(count);
    space_ = {H5Screate_simple(1, &extent, nullptr), doing};
  }
  Values(const Values&) = delete;
  ~Values() { H5Dvlen_reclaim(type_, space_, H5P_DEFAULT, data()); }

  char* data() { return bytes_.data(); }
  hid_t type() const { return type_; }
  hid_t space() const { return space_; }
  Index count() const { return count_; }

 private:
  hid_t type_;
  Index count_;
  std::vector<char> bytes_;
  Id space_;
};

}  // namespace slope::detail::h5
