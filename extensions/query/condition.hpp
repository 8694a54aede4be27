/// What a `Query` points at: ranges of keys, joined by "and" and "not". "Or" is written with those two.
#pragma once

#include "graph/array_data.hpp"
#include "query/keys.hpp"

namespace slope::detail::query {

/// Evaluation recurses, and holds two bits per cell of a chunk at each level.
inline constexpr int deepest_condition = 256;

/// A box in a tree: a range for each of its arrays, or nothing for values without bounds.
struct Region {
  TreePtr tree;
  std::vector<std::optional<KeyRange>> ranges;
};

struct Condition {
  Coords shape;
  bool negated = false;
  int depth = 0;

  /// A leaf holds where the key of the array's cell is in the range.
  Handle array;
  KeyRange range;

  /// Any other holds where all its parts do.
  std::vector<ConditionPtr> parts;
  /// Another way to find the same cells as the parts.
  std::optional<Region> region;
};

ConditionPtr in_range(const Handle& array, KeyRange range);

/// Its comparisons and how they are joined, for the ranks to agree on.
std::string outline_of(const Condition& condition);

/// Throws unless `array` has the shape of the others in a `call`.
void check_same_shape(const Coords& shape, const Handle& array, const char* call);

}  // namespace slope::detail::query
