/// How a dataset is read.
#pragma once

#include <optional>
#include <slope/shape.hpp>
#include <string>

namespace slope {

struct OpenOptions {
  /// The field of a compound, with dots between nested names.
  std::string member = {};
  /// Gives the stored numbers, with no unpacking and no missing cells.
  bool raw = false;
  /// A version from the dataset's history, in place of the latest.
  std::optional<Index> version = {};
};

}  // namespace slope
