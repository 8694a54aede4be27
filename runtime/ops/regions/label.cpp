// label: the connected regions of a mask, as a lazy array.
#include <slope/detail/operations.hpp>

#include "core/text.hpp"
#include "exec/open_graph.hpp"
#include "graph/traits.hpp"
#include "ops/regions/labelling.hpp"

namespace slope::detail {
namespace {

/// No cell's number is known before the whole mask has been read, so lowering does the work.
class LazyLabel final : public Node, public Compact {
 public:
  LazyLabel(const NodePtr& mask, const Connectivity& connectivity, Type type)
      : Node(type, mask->shape(), {mask}), connectivity_(connectivity) {
    profile_ = {};
    profile_.reach = Coords::all(axes(), 0);
    profile_.depth = 1;
  }

  std::string name() const override { return "label"; }
  std::string parameters() const override {
    return text(connectivity_.corners ? "by corners" : "by faces", " from axis ", connectivity_.first_axis,
                ", with wrapping axes ", connectivity_.wraps);
  }
  void fill(Evaluator& /*evaluator*/, const View& /*out*/) const override {
    fail("internal error: label was not lowered");
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return find_regions(inputs[0], connectivity_, type());
  }
  NodePtr compacted() const override {
    return OpenGraph({make_array(shared_from_this())}, "cache").roots()[0];
  }

 private:
  Connectivity connectivity_;
};

}  // namespace

Handle label(const Handle& mask, const LabelOptions& options, Type type) {
  const Coords& shape = mask->node->shape();
  if (options.axes < 0 || options.axes > shape.axes())
    fail("label: .axes is ", options.axes, ", but must lie from 1 to ", shape.axes(),
         " for an array of shape ", shape, ", or be 0 for all");
  if (shape.axes() == 0) return at(label(expand(mask, 0), options, type), 0, 0);
  Connectivity connectivity{shape, options.corners, options.axes > 0 ? shape.axes() - options.axes : 0};
  for (int axis = connectivity.first_axis; axis < shape.axes(); ++axis)
    connectivity.wraps |= mask->edges[axis].rule == Edge::Rule::wrap ? 1U << axis : 0;
  const NodePtr node = shape.product() == 0 ? filled(shape.to_shape(), Scalar{type})->node
                                            : std::make_shared<LazyLabel>(mask->node, connectivity, type);
  auto result = std::make_shared<ArrayData>(*with_node(mask, node));
  if (result->labels) result->labels = result->labels->computed();
  return result;
}

}  // namespace slope::detail
