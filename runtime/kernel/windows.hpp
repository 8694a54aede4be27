/// Minima and maxima over boxes, which slopec takes out of a UDF and leaves to the runtime.
///
/// They go one axis after the other. Along the last, windows double in width, so 31 cells take five vector
/// operations. Along the others van Herk's method takes three, whatever the width.
#pragma once

#include <slope/detail/kernel.hpp>

#include "graph/evaluator.hpp"

namespace slope::detail {

/// The extreme of `input` from `offsets.before` to `offsets.after` around each cell of `box`. An empty
/// window gives zeros.
Cells extremes(Evaluator& evaluator, const Window& window, const Halo& offsets, const View& input,
               const Box& box);

}  // namespace slope::detail
