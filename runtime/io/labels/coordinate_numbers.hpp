/// A coordinate's values as plain numbers.
#pragma once

#include <span>

#include "io/dataset/dataset_labels.hpp"
#include "io/storage/stored_cells.hpp"

namespace slope::detail {

/// Those of `box` within what remains of it, unpacked, with NaN for the missing. Nothing for text.
std::vector<double> numbers_of(const Coordinate& coordinate, const Box& box);
inline std::vector<double> numbers_of(const Coordinate& coordinate) {
  return numbers_of(coordinate, Box::whole(coordinate.shape()));
}

template <class T>
NodePtr loaded_numbers(const std::vector<T>& numbers, const Coords& shape) {
  const auto bytes = std::as_bytes(std::span(numbers));
  return std::make_shared<LoadedCells>(type_of<T>(), shape, std::vector(bytes.begin(), bytes.end()));
}

}  // namespace slope::detail
