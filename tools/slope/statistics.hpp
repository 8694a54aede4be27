/// The statistics of an array, from one pass.
#pragma once

#include <optional>
#include <slope/detail/handle.hpp>
#include <slope/detail/type.hpp>
#include <slope/shape.hpp>

namespace slope::tool {

struct Statistics {
  /// Cells that are not NaN, and those that are.
  Index count = 0, missing = 0;
  /// Nothing when no cell counts.
  std::optional<detail::Scalar> min, max;
  std::optional<double> mean;
};

/// Collective. The result does not depend on how the work is split.
Statistics statistics_of(const detail::Handle& array);

}  // namespace slope::tool
