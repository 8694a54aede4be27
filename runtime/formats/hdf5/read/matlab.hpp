/// Datasets of MATLAB 7.3 and Octave whose numbers are not the cells of the array that they stand for.
#pragma once

#include "coordinates/attributes.hpp"
#include "graph/node.hpp"

namespace slope::detail {

/// `stored` itself, or the empty array whose shape it holds. Throws for an object, such as a `datetime` or a
/// `table`, whose numbers only say where MATLAB keeps it.
NodePtr cells_meant_by_matlab(NodePtr stored, const Attributes& attributes);

}  // namespace slope::detail
