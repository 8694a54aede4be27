/// What each step of a join is told about it.
#pragma once

namespace slope::detail {

struct Joining {
  /// No coordinate runs along it.
  static constexpr int no_axis = 99;

  /// For errors.
  const char* call;
  int axis;
  /// The user has not seen the datasets of a series, and means them to be matched by their labels. Arrays
  /// that were handed to `concat` are never moved about.
  bool of_files;
};

}  // namespace slope::detail
