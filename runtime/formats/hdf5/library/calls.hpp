/// Owning identifiers and checked calls for HDF5's C interface.
#pragma once

#include <hdf5.h>

#include <slope/detail/type.hpp>
#include <slope/shape.hpp>
#include <string>
#include <utility>
#include <vector>

#include "formats/library_lock.hpp"

namespace slope::detail::h5 {

/// One entry of HDF5's error stack. Its codes tell errors apart. Its words change from release to release,
/// and are only shown.
struct Cause {
  /// Such as H5E_BTREE, and H5E_CANTLOAD.
  hid_t layer, kind;
  std::string words;
};
using Causes = std::vector<Cause>;

/// Why the last call failed, the deepest cause first.
Causes error_stack();
std::string reason_in(const Causes& causes);

/// Keeps HDF5 from printing its errors, and lets it again.
void silence_errors();
void restore_errors();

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

/// The narrowest that has `size` bytes, or else the widest.
Type integer_type(Index size, bool has_sign);

/// Strings that the library has allocated, which are freed. A null one is empty.
std::vector<std::string> take_strings(const std::vector<char*>& pointers);

}  // namespace slope::detail::h5
