/// Owning identifiers and checked calls for HDF5's C interface.
#pragma once

#include <hdf5.h>

#include <mutex>
#include <slope/detail/type.hpp>
#include <string>
#include <utility>

namespace slope::detail::h5 {

/// Held around every use of HDF5 or netCDF, neither of which is safe for threads. It may be taken again by
/// the thread that holds it. While it is held, HDF5 prints no error stack.
class Lock {
 public:
  Lock();
  Lock(const Lock&) = delete;
  ~Lock();

 private:
  std::unique_lock<std::recursive_mutex> lock_;
  H5E_auto2_t printer_ = nullptr;
  void* printer_data_ = nullptr;
};

/// What went wrong deepest in HDF5's error stack.
std::string last_error();

/// Throws "`doing`: " and HDF5's reason.
[[noreturn]] void raise(const std::string& doing);

template <class Result>
Result check(Result result, const std::string& doing) {
  if (result < 0) raise(doing);
  return result;
}

/// Owns an identifier of any kind.
class Id {
 public:
  Id() = default;
  /// Throws like `check` when the call that made `id` failed.
  Id(hid_t id, const std::string& doing) : id_(check(id, doing)) {}
  Id(Id&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Id& operator=(Id other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Id();

  operator hid_t() const { return id_; }
  bool valid() const { return id_ >= 0; }
  /// Closes now and reports a failure, which matters for whatever was written.
  void close(const std::string& doing);

 private:
  hid_t id_ = H5I_INVALID_HID;
};

/// HDF5's own type for cells in memory; not to be closed. `bool` gives an 8-bit integer.
hid_t native_type(Type type);

}  // namespace slope::detail::h5
