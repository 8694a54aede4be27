#include "io/labels/coordinate_numbers.hpp"

#include "io/dataset/decoding.hpp"

namespace slope::detail {

std::vector<double> numbers_of(const Coordinate& coordinate, const Box& box) {
  if (coordinate.text != Coordinate::Text::none) return {};
  const Type type = coordinate.values->type();
  std::vector<std::byte> stored(box.cells() * size_of(type));
  coordinate.read(View::dense(stored.data(), type, box));
  std::vector<double> numbers(box.cells());
  Decoding(type, coordinate.attributes, false)
      .apply(stored.data(), Type::f64, reinterpret_cast<std::byte*>(numbers.data()), box.cells());
  return numbers;
}

}  // namespace slope::detail
