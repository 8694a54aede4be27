/// The bitmap index of a whole array, and the node that carries it.
#pragma once

#include <atomic>

#include "graph/array_data.hpp"
#include "query/bitmap/chunk_format.hpp"
#include "query/held_bytes.hpp"

namespace slope::detail::query {

struct BitmapIndex {
  Type type = Type::boolean;
  Coords shape;
  /// One for each chunk of `IndexLayout`, from number `first` on. That of another rank's chunk has no bytes.
  std::vector<ChunkEntry> entries;
  Index first = 0;
  HeldBytes bytes;
  /// Whether the bytes come from an earlier run, so that they are verified as they are read.
  bool stored = false;
  /// Set by the first thread that finds damage. From then on queries scan.
  mutable std::atomic<bool> damaged = false;
};

using BitmapIndexPtr = std::shared_ptr<const BitmapIndex>;

/// The same cells as `array`, which `index` must be of.
Handle with_index(const Handle& array, BitmapIndexPtr index);

/// Null for an array without one.
BitmapIndexPtr index_of(const Handle& array);

}  // namespace slope::detail::query
