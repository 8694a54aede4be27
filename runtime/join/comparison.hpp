/// Whether two arrays have the same coordinate.
#pragma once

#include "coordinates/units.hpp"
#include "labels/dataset_labels.hpp"

namespace slope::detail {

/// One array's coordinate. Bounds are measured as the coordinate is that names them, their `owner`.
struct Part {
  const Coordinate* coordinate = nullptr;
  const Coordinate* owner = coordinate;
};

/// Whether the stored numbers of both mean the same.
bool same_encoding(const Part& a, const Part& b);

/// Numbers agree when they differ only by rounding: by a few digits at the end of a `float`, and by a small
/// part of a cell. Longitudes may differ by whole circles. It reads both in pieces, and is not collective.
bool same_values(const Part& first, const Part& other);

/// Whether `other` has the corners of `first`, but mirrored along some axes.
bool is_mirrored(const Coordinate& first, const Coordinate& other);

/// For two coordinates of one axis: where in `other` each value of `first` is, if it has them in another
/// order. Empty otherwise.
std::vector<Index> other_order(const Coordinate& first, const Coordinate& other);

}  // namespace slope::detail
