/// Lining a further array up with the first array of a call: by name where it can be, and else from the end.
#pragma once

#include <slope/detail/operations.hpp>

#include "graph/array_data.hpp"

namespace slope::detail {

/// The axes that further arrays are matched with.
struct Frame {
  static Frame of(const Handle& array);

  Coords shape;
  std::vector<std::string> names;
};

/// The frame's axis of the same name for each of the array's, or nothing unless all have one. A made-up name,
/// `dim_N`, is no name.
std::optional<std::vector<int>> places_by_name(const Handle& array, const Frame& frame);

/// The frame's axis for each of the array's: by name if it has fewer, and else the trailing ones. Throws
/// unless each has the frame's length or 1; `what` starts the error, as in `mean: the array of weights`.
std::vector<int> matched_places(const Handle& array, const Frame& frame, const std::string& what);

/// Throws unless each axis has the length of its place, or 1.
void check_fit(const Handle& array, const std::vector<int>& places, const Frame& frame,
               const std::string& what);

/// Says, once, when the labels of an array that has been lined up show that the user meant otherwise.
void warn_if_misaligned(const Handle& first, const Handle& further, const std::string& what);

/// The array with its axes at `places`, repeated along the rest of the frame from `first_axis` on.
Handle placed(const Handle& array, const std::vector<int>& places, const Frame& frame, int first_axis = 0);

/// Rewrites the further arrays of a call, lookups aside, so that they fit the trailing axes of its first
/// array, without `lacking` where that is given. One that cannot fit by position is left for the application
/// to refuse.
void match_further_arrays(Call& call, const char* name, std::optional<int> lacking = std::nullopt);

}  // namespace slope::detail
