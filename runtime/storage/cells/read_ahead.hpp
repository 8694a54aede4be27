/// Work for a thread that would otherwise wait for another to decode a chunk.
#pragma once

#include <span>

#include "graph/node.hpp"

namespace slope::detail {

class ReadsAhead {
 public:
  /// Decodes one of the node's first chunks that no thread has taken yet, and says whether there was one.
  virtual bool read_ahead(Evaluator& evaluator) const = 0;

 protected:
  ~ReadsAhead() = default;
};

/// False for a node that cannot.
inline bool read_ahead(const Node& node, Evaluator& evaluator) {
  const auto* reader = dynamic_cast<const ReadsAhead*>(&node);
  return reader != nullptr && reader->read_ahead(evaluator);
}

/// The nodes that come after the one which this thread is reading. Files that hold one large chunk each are
/// then still decoded side by side.
inline thread_local std::span<const NodePtr> upcoming_nodes;

}  // namespace slope::detail
