/// Arrays that every rank has whole in its memory.
#pragma once

#include "graph/array_data.hpp"

namespace slope::detail {

class Table : public Node {
 public:
  /// `cells` are dense, and `owner` keeps them alive.
  Table(Type type, const Coords& shape, const void* cells, std::shared_ptr<const void> owner);

  std::string name() const override { return "memory"; }
  void fill(Evaluator& evaluator, const View& out) const override;
  std::optional<View> peek(const Box& box) const override { return cells_.crop(box); }

 private:
  View cells_;
  std::shared_ptr<const void> owner_;
};

/// A table that owns its cells.
template <class T>
NodePtr table_of(std::vector<T> cells, const Coords& shape) {
  const auto owner = std::make_shared<const std::vector<T>>(std::move(cells));
  return std::make_shared<Table>(type_of<T>(), shape, owner->data(), owner);
}

/// `node`, or its cells, such that `peek` gives all of it on every rank. They are held once per machine, and
/// `what` names them if they do not fit. Collective.
NodePtr as_table(const NodePtr& node, const std::string& what);

/// Throws if no budget of this size could hold the inputs that `reader` needs whole, so that a graph is
/// refused before any of it is computed. Collective.
void check_room_for_lookups(const Node& reader);

/// The same as `as_table` where there are several ranks and each has room for it, and else `node` as it is.
/// Collective.
NodePtr as_table_if_cheap(const NodePtr& node);

}  // namespace slope::detail
