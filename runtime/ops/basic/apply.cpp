// apply and iterate.
#include <slope/detail/operations.hpp>

#include "core/text.hpp"
#include "exec/store.hpp"
#include "kernel/result_node.hpp"
#include "ops/views/matching.hpp"

namespace slope::detail {
namespace {

NodePtr chain_of(Index steps, const ApplicationPtr& application, std::vector<NodePtr> inputs) {
  for (Index step = 0; step < steps; ++step) inputs[0] = std::make_shared<KernelNode>(application, inputs);
  return inputs[0];
}

/// More steps than are worth a node each. They are built, and computed, a stretch at a time.
class ManySteps final : public Node {
 public:
  static constexpr Index stretch = 960;

  ManySteps(Index steps, std::shared_ptr<const KernelNode> first)
      : Node(first->type(), first->shape(), first->inputs()), steps_(steps), first_(std::move(first)) {}

  std::string name() const override { return first_->name(); }
  std::string parameters() const override { return text(first_->parameters(), ", ", steps_, " times"); }
  void fill(Evaluator& /*evaluator*/, const View& /*out*/) const override {
    fail("internal error: iterate was not lowered");
  }
  Reading reading(std::size_t input) const override {
    return input == 0 || first_->reading(input) == Reading::whole ? first_->reading(input)
                                                                  : Reading::repeated;
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    for (Index done = 0; done < steps_; done += stretch)
      inputs[0] =
          materialise(make_array(chain_of(std::min(stretch, steps_ - done), first_->application(), inputs)));
    return inputs[0];
  }

 private:
  Index steps_;
  std::shared_ptr<const KernelNode> first_;
};

/// An axis that a result makes, or stretches, has no coordinates and no hints.
Handle reshaped(const Handle& plain, const ResultShape& shape) {
  auto result = std::make_shared<ArrayData>(*plain);
  const int axes = result->node->axes();
  if (shape.channels > 0) {
    result->edges.emplace_back();
    if (!result->chunk_hint.empty())
      result->chunk_hint = result->chunk_hint.trailing(std::min(result->chunk_hint.axes(), max_axes - 1), 1);
    if (!result->chunk_hint.empty())
      result->chunk_hint = result->chunk_hint.with_inserted(result->chunk_hint.axes(), shape.channels);
    result->halo_hint = {};
    if (result->labels) result->labels = result->labels->inserted(axes - 1);
  }
  for (int axis = -shape.block.axes(); axis < 0 && result->labels; ++axis)
    if (shape.block[axis] > 1)
      result->labels = result->labels->dropped(axes + axis, std::nullopt)->inserted(axes + axis);
  return result;
}

}  // namespace

std::vector<Handle> apply(Call call) {
  match_further_arrays(call, "apply");
  const ApplicationPtr application =
      make_application(std::move(call.udf), call.arrays, call.arrays[0]->node->shape());
  const NodePtr kernel = std::make_shared<KernelNode>(application, operand_nodes(*application, call.arrays));
  std::vector<Handle> results;
  for (int part = 0; part < std::ssize(application->results); ++part)
    results.push_back(
        reshaped(result_of(call.arrays, result_node(kernel, part)), application->results[part]));
  return results;
}

Handle iterate(Index steps, Call call) {
  if (steps < 0) fail("iterate: ", steps, " is not a number of steps");
  match_further_arrays(call, "iterate");
  const ApplicationPtr application =
      make_application(std::move(call.udf), call.arrays, call.arrays[0]->node->shape());
  if (steps == 0) return call.arrays[0];
  if (steps <= ManySteps::stretch)
    return result_of(call.arrays, chain_of(steps, application, operand_nodes(*application, call.arrays)));
  return result_of(call.arrays, std::make_shared<ManySteps>(
                                    steps, std::make_shared<KernelNode>(
                                               application, operand_nodes(*application, call.arrays))));
}

}  // namespace slope::detail
