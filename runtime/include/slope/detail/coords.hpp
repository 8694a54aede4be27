/// One number per axis, without allocation.
#pragma once

#include <initializer_list>
#include <slope/shape.hpp>

namespace slope::detail {

inline constexpr int max_axes = 8;

/// A negative axis counts from the end. The numbers are stored against the end, so that generated code
/// reads `stride[-2]` without knowing how many axes the array has.
class Coords {
 public:
  Coords() = default;
  Coords(std::initializer_list<Index> values);
  /// Throws when there are more than `max_axes`.
  explicit Coords(const Shape& values);
  static Coords all(int axes, Index value);

  int axes() const { return axes_; }
  bool empty() const { return axes_ == 0; }
  Index& operator[](int axis) { return values_[max_axes + (axis < 0 ? axis : axis - axes_)]; }
  Index operator[](int axis) const { return values_[max_axes + (axis < 0 ? axis : axis - axes_)]; }
  Index* begin() { return end() - axes_; }
  Index* end() { return values_ + max_axes; }
  const Index* begin() const { return end() - axes_; }
  const Index* end() const { return values_ + max_axes; }

  Index product() const;
  Shape to_shape() const { return {begin(), end()}; }
  /// The last `axes` numbers, with `padding` in front where there are too few.
  Coords trailing(int axes, Index padding) const;
  Coords without(int axis) const;
  Coords with_inserted(int axis, Index value) const;
  bool operator==(const Coords& other) const;

 private:
  Index values_[max_axes] = {};
  int axes_ = 0;
};

}  // namespace slope::detail
