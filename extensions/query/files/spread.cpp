#include "query/files/spread.hpp"

#include <algorithm>

#include "graph/evaluator.hpp"
#include "labels/dataset_labels.hpp"

namespace slope::detail::query {
namespace {

class Spread final : public Node {
 public:
  /// `along` has, for each axis of the input, one of `shape`.
  Spread(const NodePtr& input, const Coords& shape, const Coords& along)
      : Node(input->type(), shape, {input}), along_(along) {
    // The input's chunks lie along other axes than the trailing ones.
    profile_.file_chunk = {};
    profile_.whole_chunks = false;
  }

  std::string name() const override { return inputs()[0]->name(); }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Cells cells = evaluator.get(*inputs()[0], {theirs(out.box.start), theirs(out.box.shape)});
    for_each_row(out.box, [&](const Coords& position, Index count) {
      const std::byte* from = cells.view.at(theirs(position));
      if (along_[-1] == axes() - 1)
        std::memcpy(out.at(position), from, count * size_of(type()));
      else
        detail::fill(View::dense(out.at(position), type(), Box::whole({count})), scalar_at(type(), from));
    });
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<Spread>(inputs[0], shape(), along_);
  }

 private:
  Coords theirs(const Coords& own) const {
    Coords picked = along_;
    for (Index& axis : picked) axis = own[static_cast<int>(axis)];
    return picked;
  }

  Coords along_;
};

}  // namespace

Handle spread_over(const Handle& grid, const Handle& array) {
  const DatasetLabels *wide = dataset_labels(grid->labels), *own = dataset_labels(array->labels);
  const Coords &shape = grid->node->shape(), &own_shape = array->node->shape();
  if (wide == nullptr || own == nullptr || own_shape.empty() || own_shape.axes() >= shape.axes())
    return array;
  Coords along = own_shape;
  auto next = wide->axis_names.begin();
  for (int axis = 0; axis < own_shape.axes(); ++axis, ++next) {
    next = std::find(next, wide->axis_names.end(), own->axis_names[axis]);
    if (next == wide->axis_names.end() || next->empty()) return array;
    if (std::ranges::count(wide->axis_names, *next) != std::ranges::count(own->axis_names, *next))
      return array;
    along[axis] = next - wide->axis_names.begin();
    if (shape[static_cast<int>(along[axis])] != own_shape[axis]) return array;
  }
  return make_array(std::make_shared<Spread>(array->node, shape, along), nullptr, array->origin);
}

}  // namespace slope::detail::query
