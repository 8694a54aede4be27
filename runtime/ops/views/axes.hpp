/// Finding axes by name, and reading their coordinates.
#pragma once

#include <slope/detail/axes.hpp>
#include <span>

#include "coordinates/time_units.hpp"
#include "graph/array_data.hpp"

namespace slope::detail {

/// Each axis's place from the start. Throws for one that is listed twice.
std::vector<int> places_of(const Handle& array, const Axes& axes, const char* call);

/// For errors: `the axis 'lat'`, or `axis 1` when it has no name.
std::string axis_text(const Handle& array, int axis);

/// Never null.
LabelsPtr labels_of(const Handle& array);

/// Throws when the axis has no coordinate of numbers.
AxisCoordinate coordinate_of(const Handle& array, int axis, const char* call);

/// Throws when `coordinate`, which is that of the axis, holds no times that can be understood.
TimeUnits time_units_of(const Handle& array, int axis, const AxisCoordinate& coordinate, const char* call);

/// Hands all doubles of a coordinate, or of its bounds, to `take` in order, some whole rows at a time.
/// Collective: every rank reads all, and an error on one is raised on all.
void read_numbers(const Node& numbers, const std::function<void(std::span<const double>)>& take);

}  // namespace slope::detail
