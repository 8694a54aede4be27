/// Where the marks along an axis or a scale go, and what they say.
#pragma once

#include "picture/figure.hpp"

namespace slope::tool {

struct Ticks {
  /// Pixels from the start of the axis.
  std::vector<int> positions;
  std::vector<std::string> labels;
};

/// About `spacing` pixels apart: at round values, or at evenly spaced cells where values are out of order.
Ticks axis_ticks(const Figure::Axis& axis, int pixels, int spacing);

/// At both ends, and at round values between them.
Ticks scale_ticks(double low, double high, int pixels);

}  // namespace slope::tool
