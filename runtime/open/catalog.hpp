/// What an HDF5 or netCDF file holds.
#pragma once

#include <optional>
#include <slope/detail/type.hpp>
#include <slope/open_options.hpp>
#include <slope/shape.hpp>
#include <string>
#include <vector>

#include "formats/hdf5/library/attributes.hpp"

namespace slope::detail {

struct DatasetInfo {
  /// The path in the file, with no slash in front.
  std::string name;
  Shape shape;
  /// Empty for a nameless axis.
  std::vector<std::string> axis_names;
  /// The narrowest type that holds the stored numbers; nothing for a string, a compound and the like.
  std::optional<Type> type;
  /// The type that holds the cells once they are unpacked and missing ones are NaN.
  std::optional<Type> decoded_type;
  /// `float16`, `big-endian int32`, `compound {r, i}`
  std::string type_name;
  /// `contiguous`, `compact`, `chunked`, `external`, `virtual` or `records`
  std::string layout;
  Shape chunk;
  std::vector<std::string> filters;
  Index stored_bytes = 0;
  /// A dimension scale, or a classic file's coordinate variable.
  bool is_coordinate = false;
  Attributes attributes;
  /// Where the name leads, when it is a soft or an external link.
  std::string link;
  /// Why nothing more is known, as for a link that dangles; empty otherwise.
  std::string problem;
};

/// Every dataset and link, by name, without the stand-ins for netCDF's dimensions. Not collective.
std::vector<DatasetInfo> list_datasets(const std::string& path);

/// One dataset, or member, as `open` would find it. Not collective.
DatasetInfo inspect_dataset(const std::string& path, const std::string& name,
                            const OpenOptions& options = {});

}  // namespace slope::detail
