/// One mapping of a virtual dataset, and reading through it.
#pragma once

#include "graph/node.hpp"
#include "storage/cells/selection.hpp"

namespace slope::detail {

/// Cell n of `target` is cell n of `from` in `source`. Both select as many cells, within their arrays.
struct Mapping {
  Hyperslabs target, from;
  NodePtr source;
  /// For errors: `'a' in 'part.h5'`
  std::string source_name;
  /// How many virtual datasets lie below one another from `source` on.
  int source_depth = 0;
};

/// Writes those cells of `out` that the mapping has.
void read_mapping(Evaluator& evaluator, const Mapping& mapping, const View& out);

/// Whether it is known, without reading, that the mapping gives nothing but `value` within `box`.
bool maps_only(const Mapping& mapping, const Box& box, Scalar value);

}  // namespace slope::detail
