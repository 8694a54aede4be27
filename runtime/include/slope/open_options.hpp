/// How a dataset is read.
#pragma once

#include <optional>
#include <slope/shape.hpp>
#include <string>

namespace slope {

/// `open<float>("run.h5", "wind", {.member = "u", .version = 3})`
struct OpenOptions {
  /// The field of a compound, with dots between nested names. `open` throws when there is no such field, and
  /// for a compound without one. Whole records are read either way.
  std::string member = {};
  /// Gives the stored numbers, with no unpacking and no missing cells.
  bool raw = false;
  /// A version from the dataset's history, in place of the latest. `open` throws when there is none of that
  /// number. Reading it also checks the cells that it shares with the latest.
  std::optional<Index> version = {};
};

}  // namespace slope
