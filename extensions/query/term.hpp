/// A condition that is ready to run: its arrays are numbered columns, and its indexes are at hand.
#pragma once

#include "query/bitmap/bitmap_index.hpp"
#include "query/condition.hpp"

namespace slope::detail::query {

/// A comparison, a list, or else all of its parts.
struct Term {
  bool negated = false;

  int column = -1;
  KeyRange range;
  BitmapIndexPtr index;

  /// Ascending flat positions.
  std::optional<std::vector<Index>> listed;

  std::vector<Term> parts;
  /// Numbers the terms of one query from 0.
  int id = 0;
};

/// Gives the positions in a region, or nothing.
using RegionLister = std::function<std::optional<std::vector<Index>>(const Region&)>;

/// Adds the array of each comparison to `columns`. The positions from `list` stand in for a region's parts.
Term make_term(const Condition& condition, std::vector<Handle>& columns, const RegionLister& list = {});

/// Whether any part has an index or a list, and so needs the chunks of `IndexLayout`.
bool needs_index_layout(const Term& term);

}  // namespace slope::detail::query
