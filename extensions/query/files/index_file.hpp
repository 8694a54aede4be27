/// Keeps the index of a dataset in a file beside the data, and uses it only while it is true.
#pragma once

#include <string>

#include "query/bitmap/bitmap_index.hpp"

namespace slope::detail::query {

struct Dataset {
  std::string path;
  /// With no slash in front.
  std::string name;
  /// In the type that holds its decoded cells.
  Handle array;

  /// `FILE.NAME.slope-index`
  std::string index_path() const;
};

/// Collective, like all that follows.
Dataset open_dataset(const std::string& path, const std::string& name);

/// Replaces the index at once, and returns its size.
Index store_index(const Dataset& dataset);

/// Null when there is none, and with a warning when it is stale or damaged.
BitmapIndexPtr load_index(const Dataset& dataset);

/// Warns if a query has found damage in a part of the array's index that loading did not read.
void warn_of_damage(const Dataset& dataset);

}  // namespace slope::detail::query
