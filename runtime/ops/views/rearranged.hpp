/// The node that puts axes in another order, adds some, and repeats cells along them.
#pragma once

#include "graph/array_data.hpp"

namespace slope::detail {

/// Stands in `sources` for an axis along which the cells are repeated.
inline constexpr int repeated_axis = -1;

/// Axis n of the result, which has `shape`, is the input's axis `sources[n]`. An axis of the input that is
/// not listed must have the length 1. Gives `input` itself when nothing changes.
NodePtr rearranged(const NodePtr& input, const std::vector<int>& sources, const Coords& shape);

/// The same for an array, whose labels and edge rules follow their axes.
Handle rearranged(const Handle& array, const std::vector<int>& sources, const Coords& shape);

/// Copies a view whose last stride need not be 1, in an order that keeps both sides in the cache.
void copy_transposing(const View& from, const View& to);

}  // namespace slope::detail
