/// Brings arrays of different shapes into one pass.
#pragma once

#include "graph/array_data.hpp"

namespace slope::detail::saving {

/// `array` cut off, or continued with zeros, at the far end of each axis.
Handle resized(const Handle& array, const Coords& shape);

/// The smallest shape that holds both, and the largest that both hold.
Coords covering(const Coords& a, const Coords& b);
inline Coords overlap(const Coords& a, const Coords& b) {
  return intersect(Box::whole(a), Box::whole(b)).shape;
}

}  // namespace slope::detail::saving
