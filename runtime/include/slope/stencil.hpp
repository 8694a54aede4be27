/// What a UDF receives and returns.
#pragma once

#include <slope/detail/tile.hpp>

/// Marks a function for slopec. It changes nothing for other compilers.
#ifdef SLOPE_TRANSLATING
#define SLOPE_UDF __attribute__((annotate("slope.udf")))
#else
#define SLOPE_UDF
#endif

namespace slope {

namespace detail {

[[noreturn]] void no_such_axis(int axis, int axes);
[[noreturn]] void outside_block(const Index* indices, const Index* extents, int axes);

inline int checked_axis(const Plane& plane, int axis) {
  if (axis < -plane.axes || axis >= plane.axes) no_such_axis(axis, plane.axes);
  return plane.from_end(axis);
}

template <class... I>
inline constexpr bool are_indices =
    sizeof...(I) <= max_axes && std::conjunction_v<std::disjunction<std::is_integral<I>, std::is_enum<I>>...>;

}  // namespace detail

/// One cell of an array, and its neighbours.
template <class T>
class Stencil {
 public:
  using value_type = T;

  Stencil(const detail::Tile& tile, const detail::Plane& plane, Index column, detail::Guard* guard)
      : tile_(&tile), plane_(&plane), guard_(guard), centre_(plane.as<const T>() + column), column_(column) {}

  /// The cell at these offsets along the trailing axes.
  template <class... Offsets>
  [[gnu::always_inline]] T operator()(Offsets... offsets) const {
    static_assert(detail::are_indices<Offsets...>,
                  "a stencil takes up to 8 offsets, and they must be integers");
    constexpr int count = sizeof...(Offsets);
    const Index list[count + 1] = {static_cast<Index>(offsets)...};
    Index distance = 0;
    bool at_hand = true;
#pragma GCC unroll 8
    for (int n = 0; n < count; ++n) {
      const int axis = n - count;
      distance += axis == -1 ? list[n] : list[n] * plane_->stride[axis];
      if (guard_ == nullptr) continue;
      const Index along = axis == -1 ? column_ : 0;
      at_hand &= list[n] >= guard_->lowest[axis] - along && list[n] <= guard_->highest[axis] - along;
    }
    return at_hand ? centre_[distance] : *static_cast<const T*>(guard_->fetch(column_, list, count));
  }

  /// The cell's position in the whole array.
  Index index(int axis) const {
    axis = detail::checked_axis(*plane_, axis);
    return tile_->start[axis] + (axis == -1 ? column_ : 0);
  }

  /// The size of the whole array.
  Index extent(int axis) const { return tile_->extent[detail::checked_axis(*plane_, axis)]; }

 private:
  const detail::Tile* tile_;
  const detail::Plane* plane_;
  detail::Guard* guard_;
  const T* centre_;
  Index column_;
};

/// A whole array, read by absolute position under its edge rules.
template <class T>
class Lookup {
 public:
  using value_type = T;

  explicit Lookup(const detail::Plane& plane) : plane_(&plane) {}

  /// Takes one index per axis.
  template <class... Indices>
  T operator()(Indices... indices) const {
    static_assert(detail::are_indices<Indices...>,
                  "a lookup takes up to 8 indices, and they must be integers");
    constexpr int count = sizeof...(Indices);
    const Index list[count + 1] = {static_cast<Index>(indices)...};
    Index flat = 0;
    bool inside = count == plane_->axes;
#pragma GCC unroll 8
    for (int n = 0; n < count; ++n) {
      inside &= list[n] >= 0 && list[n] < plane_->extent[n - count];
      flat += list[n] * plane_->stride[n - count];
    }
    return inside ? plane_->as<const T>()[flat]
                  : *static_cast<const T*>(plane_->guard->fetch(0, list, count));
  }

  Index extent(int axis) const { return plane_->extent[detail::checked_axis(*plane_, axis)]; }

 private:
  const detail::Plane* plane_;
};

/// A result that makes each trailing axis that many times as long. Its cells start at zero.
template <class T, Index... Extents>
struct Block {
  static_assert(sizeof...(Extents) > 0 && ((Extents > 0) && ...),
                "a Block needs extents, all of them positive");

  template <class... Indices>
  constexpr T& operator()(Indices... indices) {
    return cells[flatten(indices...)];
  }

  template <class... Indices>
  constexpr const T& operator()(Indices... indices) const {
    return cells[flatten(indices...)];
  }

  T cells[(Extents * ...)] = {};

 private:
  template <class... Indices>
  static constexpr Index flatten(Indices... indices) {
    static_assert(sizeof...(Indices) == sizeof...(Extents), "a Block takes one index per extent");
    if (((static_cast<Index>(indices) < 0 || static_cast<Index>(indices) >= Extents) || ...)) {
      const Index list[] = {static_cast<Index>(indices)...}, extents[] = {Extents...};
      detail::outside_block(list, extents, sizeof...(Extents));
    }
    Index flat = 0;
    ((flat = flat * Extents + static_cast<Index>(indices)), ...);
    return flat;
  }
};

}  // namespace slope
