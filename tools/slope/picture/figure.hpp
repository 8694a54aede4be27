/// Lays out a plot: the colour map, its axes, a scale and a title.
#pragma once

#include <array>
#include <functional>
#include <optional>

#include "picture/canvas.hpp"
#include "picture/overview.hpp"

namespace slope::tool {

struct Figure {
  struct Axis {
    std::string name;
    Index cells = 0;
    /// What a tick at that cell says.
    std::function<double(Index)> value_at;
  };

  std::string title, units;
  /// Down, then across.
  std::array<Axis, 2> axes;
  /// Puts the first row at the bottom, as a map wants.
  bool rises = false;
  /// The ends of the scale, where the user chose them.
  std::optional<double> low, high;
};

Canvas draw(const Figure& figure, const Overview& overview);

}  // namespace slope::tool
