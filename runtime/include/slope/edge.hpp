/// What a stencil sees outside its array.
#pragma once

#include <slope/detail/type.hpp>

namespace slope {

/// The rule for a read beyond the array: `array.edges(Edge::wrap).apply(blur)`. Only tiles at the array's
/// edges pay for it. The comments show the two cells to the left of `a b c`.
struct Edge {
  enum class Rule : std::uint8_t { clamp, wrap, reflect, reflect101, constant };

  static const Edge clamp;       ///< a a
  static const Edge wrap;        ///< b c
  static const Edge reflect;     ///< b a
  static const Edge reflect101;  ///< c b

  /// v v. It never throws itself. A `v` that the cells' type cannot hold is an Error where it is read.
  template <detail::Number T>
  static Edge constant(T v) {
    return {Rule::constant, detail::Scalar::of(v)};
  }

  Rule rule = Rule::clamp;
  detail::Scalar value = {};
};

inline constexpr Edge Edge::clamp{Rule::clamp};
inline constexpr Edge Edge::wrap{Rule::wrap};
inline constexpr Edge Edge::reflect{Rule::reflect};
inline constexpr Edge Edge::reflect101{Rule::reflect101};

}  // namespace slope
