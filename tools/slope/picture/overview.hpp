/// A 2-D array reduced to the size of a picture as it streams.
#pragma once

#include <slope/detail/coords.hpp>
#include <slope/detail/handle.hpp>
#include <vector>

namespace slope::tool {

struct Overview {
  /// The cells of the array for each value, and how many values there are, down and across.
  detail::Coords block, shape;
  /// The mean of each block's finite cells; NaN where it has none.
  std::vector<double> values;
};

/// `array` holds doubles and is not empty. No side of the result is longer than `longest`. Collective.
Overview overview_of(const detail::Handle& array, Index longest);

}  // namespace slope::tool
