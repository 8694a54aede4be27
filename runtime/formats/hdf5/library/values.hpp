/// Values of any HDF5 type in memory, and an attribute of them. The caller holds the LibraryLock.
#pragma once

#include <optional>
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

/// An attribute as it was read, whatever it holds.
class HeldAttribute {
 public:
  HeldAttribute(hid_t object, std::string name, std::string doing)
      : name_(std::move(name)), doing_(std::move(doing)) {
    const Id attribute(H5Aopen(object, name_.c_str(), H5P_DEFAULT), doing_);
    type_ = {H5Aget_type(attribute), doing_};
    space_ = {H5Aget_space(attribute), doing_};
    properties_ = {H5Aget_create_plist(attribute), doing_};
    values_.emplace(type_, check(H5Sget_simple_extent_npoints(space_), doing_), doing_);
    if (values_->count() > 0) check(H5Aread(attribute, type_, values_->data()), doing_);
  }

  Values& values() { return *values_; }

  /// Its type may be one of the named types of its file, which no other file can use.
  void write_back(hid_t object) { write(object, type_); }
  void write_copy(hid_t object) { write(object, Id(H5Tcopy(type_), doing_)); }

 private:
  void write(hid_t object, hid_t type) {
    Id made(H5Acreate2(object, name_.c_str(), type, space_, properties_, H5P_DEFAULT), doing_);
    if (values_->count() > 0) check(H5Awrite(made, type, values_->data()), doing_);
    made.close(doing_);
  }

  std::string name_, doing_;
  Id type_, space_, properties_;
  std::optional<Values> values_;
};

}  // namespace slope::detail::h5
