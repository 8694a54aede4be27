/// Builds a tree within the budget, in three passes over the arrays: one samples the points and splits space
/// into buckets, one counts each bucket's points, and one sends them to their places on the buckets' ranks.
#pragma once

#include "graph/array_data.hpp"
#include "query/spatial/records.hpp"

namespace slope::detail::query {

/// `arrays` are `axes` coordinates, and perhaps values. Points with a NaN coordinate are left out.
/// Collective.
template <class F>
TreeData<F> build_tree_data(const std::vector<Handle>& arrays, int axes);

}  // namespace slope::detail::query
