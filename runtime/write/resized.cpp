#include "write/resized.hpp"

#include <algorithm>

#include "graph/evaluator.hpp"

namespace slope::detail::saving {
namespace {

class Resized final : public Node {
 public:
  Resized(const NodePtr& input, const Coords& shape) : Node(input->type(), shape, {input}) {
    profile_.background = input->profile().background;
    profile_.distribution = nullptr;
  }

  std::string name() const override { return input().name(); }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Box part = inside(out.box);
    for (const Box& rest : subtract(out.box, part)) detail::fill(out.crop(rest), Scalar{type()});
    if (!part.empty()) evaluator.fill(input(), out.crop(part));
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    const Box part = inside(box);
    const std::optional<Scalar> value = part.empty() ? Scalar{type()} : input().constant_over(part);
    return part == box || value == Scalar{type()} ? value : std::nullopt;
  }

  void needs(const Box& box, const Need& need) const override {
    if (const Box part = inside(box); !part.empty()) need(input(), part);
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<Resized>(inputs[0], shape());
  }

 private:
  const Node& input() const { return *inputs()[0]; }
  Box inside(const Box& box) const { return intersect(box, Box::whole(input().shape())); }
};

}  // namespace

Handle resized(const Handle& array, const Coords& shape) {
  return array->node->shape() == shape ? array : make_array(std::make_shared<Resized>(array->node, shape));
}

Coords covering(const Coords& a, const Coords& b) {
  Coords shape = a;
  for (int axis = 0; axis < a.axes(); ++axis) shape[axis] = std::max(a[axis], b[axis]);
  return shape;
}

}  // namespace slope::detail::saving
