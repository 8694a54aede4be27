/// A coordinate's values: as a node, as plain numbers, and repeated along an axis.
#pragma once

#include <span>

#include "labels/dataset_labels.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::detail {

/// What remains of it, as it is stored or decoded to doubles.
NodePtr remaining(const Coordinate& coordinate, bool decodes);

/// Those of `box` within what remains of it, unpacked, with NaN for the missing. Nothing for text.
std::vector<double> numbers_of(const Coordinate& coordinate, const Box& box);
inline std::vector<double> numbers_of(const Coordinate& coordinate) {
  return numbers_of(coordinate, Box::whole(coordinate.shape()));
}

/// The same, and exact for 64-bit integers too.
std::vector<long double> exact_numbers_of(const Coordinate& coordinate, const Box& box);

/// Whether it runs along none of the array's axes.
bool is_scalar(const Coordinate& coordinate);
/// Such a coordinate, repeated `count` times along the array's `axis`.
Coordinate spread_along(const Coordinate& scalar, int axis, Index count);

template <class T>
NodePtr loaded_numbers(const std::vector<T>& numbers, const Coords& shape) {
  const auto bytes = std::as_bytes(std::span(numbers));
  return std::make_shared<LoadedCells>(type_of<T>(), shape, std::vector(bytes.begin(), bytes.end()));
}

}  // namespace slope::detail
