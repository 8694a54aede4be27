#include <algorithm>
#include <slope/detail/coords.hpp>

#include "core/text.hpp"

namespace slope::detail {

Coords::Coords(std::initializer_list<Index> values) : Coords(Shape(values)) {}

Coords::Coords(const Shape& values) : Coords(all(static_cast<int>(values.size()), 0)) {
  std::copy(values.begin(), values.end(), begin());
}

Coords Coords::all(int axes, Index value) {
  if (axes > max_axes) fail("an array of ", axes, " axes is asked for, but ", max_axes, " is the most");
  Coords result;
  result.axes_ = axes;
  std::fill(result.begin(), result.end(), value);
  return result;
}

Index Coords::product() const {
  Index result = 1;
  for (const Index value : *this) result *= value;
  return result;
}

Coords Coords::trailing(int axes, Index padding) const {
  Coords result = all(axes, padding);
  for (int axis = -std::min(axes, axes_); axis < 0; ++axis) result[axis] = (*this)[axis];
  return result;
}

Coords Coords::without(int axis) const {
  if (axis < 0) axis += axes_;
  Coords result = all(axes_ - 1, 0);
  for (int n = 0; n < result.axes_; ++n) result[n] = (*this)[n < axis ? n : n + 1];
  return result;
}

Coords Coords::with_inserted(int axis, Index value) const {
  Coords result = all(axes_ + 1, value);
  for (int n = 0; n < axes_; ++n) result[n < axis ? n : n + 1] = (*this)[n];
  return result;
}

bool Coords::operator==(const Coords& other) const {
  return std::equal(begin(), end(), other.begin(), other.end());
}

}  // namespace slope::detail
