/// The times of the arrays of a join. None of these calls is collective.
#pragma once

#include "graph/array_data.hpp"
#include "join/joining.hpp"

namespace slope::detail {

/// For arrays whose first axis is new: where each has a time of its own, that becomes the axis's coordinate.
void make_time_the_first_axis(std::vector<Handle>& arrays);

/// Puts arrays whose first axis is time in the order in which they start: rising, unless time falls within
/// them. They stay as they are when two start together, as the members of an ensemble do.
void sort_by_time(std::vector<Handle>& arrays);

/// Warns when two arrays have a step in common, or the times of a series do not follow each other.
void warn_of_shared_steps(const std::vector<Handle>& arrays, const Joining& joining);

}  // namespace slope::detail
