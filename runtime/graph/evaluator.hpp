/// One thread's way into the graph: it pulls boxes, lends buffers, and computes a shared node once a tile.
#pragma once

#include <unordered_set>
#include <vector>

#include "core/memory.hpp"
#include "graph/counters.hpp"
#include "graph/node.hpp"

namespace slope::detail {

/// A view, with the buffer behind it when that was borrowed for it.
struct Cells {
  View view;
  std::shared_ptr<Buffer> buffer;
};

class Evaluator {
 public:
  using NodeSet = std::unordered_set<const Node*>;

  /// Nodes in `shared` have several readers, so what they give is kept until `forget`.
  explicit Evaluator(const NodeSet* shared = nullptr);

  /// The cells of `box`, in place when they lie in memory.
  Cells get(const Node& node, const Box& box);
  /// The cells `box.start + n * step`.
  Cells get(const Node& node, const Box& box, const Coords& step);
  void fill(const Node& node, const View& out);
  void sample(const Node& node, const Coords& step, const View& out);
  /// The cells of `box` when they need no work.
  std::optional<Cells> find(const Node& node, const Box& box) const;

  /// Uninitialised, dense cells.
  Cells borrow(Type type, const Box& box);
  /// The same with rows `pitch` cells apart, where `box.start[-1] + lead` is on a cache line's border.
  Cells borrow_aligned(Type type, const Box& box, Index lead);
  /// The most that a node should borrow at once. It cuts a larger request into pieces.
  Index buffer_limit() const { return buffer_limit_; }

  bool is_shared(const Node& node) const { return shared_ != nullptr && shared_->contains(&node); }
  void remember(const Node& node, Cells cells);
  void forget();

  Counters counters;

 private:
  std::shared_ptr<Buffer> borrow_bytes(Index bytes);

  const NodeSet* shared_;
  Index buffer_limit_;
  /// Those that no `Cells` holds are free.
  std::vector<std::shared_ptr<Buffer>> buffers_;
  std::vector<std::pair<const Node*, Cells>> remembered_;
};

}  // namespace slope::detail
