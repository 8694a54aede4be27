/// An array that is put together from parts of others, as a virtual dataset is.
#pragma once

#include "io/storage/selection.hpp"
#include "io/storage/storage.hpp"

namespace slope::detail {

/// Cell n of `target` is cell n of `from` in `source`. Both select as many cells, within their arrays.
struct Mapping {
  Selection target, from;
  NodePtr source;
  /// For errors: `'a' in 'part.h5'`
  std::string source_name;
};

/// Where mappings overlap the later one holds, and where there is none, `fill_value`.
NodePtr mapped_storage(const Coords& shape, Scalar fill_value, std::vector<Mapping> mappings);

}  // namespace slope::detail
