/// What a few nodes can say of themselves beyond `Node`. Whoever gains by it asks with `dynamic_cast`.
#pragma once

#include "graph/node.hpp"

namespace slope::detail {

/// A node with a form of its own to be cached in, which is smaller than its cells and as quick to read.
class Compact {
 public:
  virtual ~Compact() = default;
  /// The same cells, which no longer depend on any input. Collective.
  virtual NodePtr compacted() const = 0;
};

/// A node whose cells are known to be the integers from `least` to `greatest`, each at least once.
class Consecutive {
 public:
  virtual ~Consecutive() = default;
  virtual Index least() const = 0;
  virtual Index greatest() const = 0;
};

}  // namespace slope::detail
