/// Checks the points that a SpatialIndex is given, and turns its bounds into keys.
#pragma once

#include <cmath>

#include "core/text.hpp"
#include "query/spatial/tree.hpp"

namespace slope::detail::query {

inline void check_point(const Tree& tree, const Point& point, const char* call, const char* what) {
  if (std::ssize(point.numbers) != tree.axes())
    fail(call, ": ", what, " has ", point.numbers.size(), " coordinates, but the index has ", tree.axes());
}

inline KeyRange between(const Handle& array, std::optional<Literal> low, std::optional<Literal> high) {
  const Type type = array->node->type();
  return keys_that(type, Comparison::at_least, low.value_or(-HUGE_VAL)) &
         keys_that(type, Comparison::at_most, high.value_or(HUGE_VAL));
}

template <class Options>
std::optional<KeyRange> value_range(const Tree& tree, const Options& options, const char* call) {
  if (!options.min && !options.max) return std::nullopt;
  if (std::ssize(tree.arrays()) == tree.axes())
    fail(call, ": .min and .max bound the values, but this SpatialIndex was made without any");
  return between(tree.arrays().back(), options.min, options.max);
}

}  // namespace slope::detail::query
