/// Which stored numbers stand for missing cells, by the marks and ranges among a dataset's attributes.
#pragma once

#include <optional>
#include <vector>

#include "coordinates/attributes.hpp"

namespace slope::detail {

struct Packing {
  /// `numbers` is `stored`, or its twin of the other signedness.
  Type stored, numbers;
  /// In the types of their attributes.
  std::optional<Scalar> scale = {}, offset = {};
};

/// All numbers have the type `Packing::numbers`.
struct Missing {
  std::vector<Scalar> marks;
  std::optional<Scalar> lowest, highest;
  bool by_default_fill = false;
  /// Whether the attributes gave the range in unpacked units.
  bool by_unpacked_range = false;
  /// What could not be used, in words for a warning.
  std::vector<std::string> doubts;
};

/// `default_fill` says that netCDF's own fill value is a mark where the attributes have no `_FillValue`.
Missing find_missing(const Packing& packing, const Attributes& attributes, bool default_fill);

/// CF's two, and those of HDF-EOS, GPM and FengYun.
inline constexpr const char* mark_attributes[] = {"_FillValue", "missing_value", "MissingValue",
                                                  "CodeMissingValue", "FillValue"};
inline constexpr const char* range_attributes[] = {"valid_range", "valid_min", "valid_max"};

/// Some writers store numbers as text. Nothing for text that is anything else.
std::vector<Scalar> numbers_in(const Attribute& attribute);

/// netCDF's own fill value.
Scalar default_fill_of(Type type);

}  // namespace slope::detail
