/// One thread's way into the graph: it pulls boxes, lends buffers, and computes a shared node once a tile.
#pragma once

#include <deque>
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

/// Tiles that are ready to be computed, and what they point at.
struct Batch {
  std::vector<Tile> tiles;
  std::vector<std::vector<Plane>> planes;
  std::vector<Cells> cells, windows;
  std::shared_ptr<Conveyor> conveyor;
  /// What remains to do after the tiles, or nothing.
  std::function<void()> finish;
};

class Evaluator {
 public:
  using NodeSet = std::unordered_set<const Node*>;

  /// Nodes in `shared` have several readers, so what they give is kept until `forget`. A graph of
  /// greater `depth` has more buffers alive at once, so each may take less.
  explicit Evaluator(const NodeSet* shared = nullptr, int depth = 1);

  /// The cells of `box`, in place when they lie in memory.
  Cells get(const Node& node, const Box& box);
  /// The cells `box.start + n * step`.
  Cells get(const Node& node, const Box& box, const Coords& step);
  void fill(const Node& node, const View& out);
  void sample(const Node& node, const Coords& step, const View& out);
  /// The cells of `box` when they need no work. `part` tells the results of a node with several apart.
  std::optional<Cells> find(const Node& node, const Box& box, int part = 0) const;

  /// Uninitialised, dense cells, which a kernel may read past.
  Cells borrow(Type type, const Box& box);
  /// The same with gaps between long rows, such that column 0 of the whole array would start a cache line.
  Cells borrow_aligned(Type type, const Box& box);
  /// The most that a node should borrow at once. It cuts a larger request into pieces.
  Index buffer_limit() const { return buffer_limit_; }

  bool is_shared(const Node& node) const { return shared_ != nullptr && shared_->contains(&node); }
  void remember(const Node& node, Cells cells, int part = 0);
  /// Everything, or only what lies in one buffer.
  void forget();
  void forget(const Cells& cells);

  Counters counters;

 private:
  std::shared_ptr<Buffer> borrow_bytes(Index bytes);

  const NodeSet* shared_;
  Index buffer_limit_;
  /// Those that no `Cells` holds are free.
  std::vector<std::shared_ptr<Buffer>> buffers_;
  struct Remembered {
    const Node* node;
    int part;
    Cells cells;
  };
  std::deque<Remembered> remembered_;
  Index remembered_bytes_ = 0;
};

}  // namespace slope::detail
