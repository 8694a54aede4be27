#include "join/concat.hpp"

#include <algorithm>
#include <utility>

#include "core/scoped.hpp"
#include "core/text.hpp"
#include "graph/evaluator.hpp"
#include "storage/cells/read_ahead.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::detail {
namespace {

class Concat final : public Node {
 public:
  Concat(const Coords& shape, int axis, const std::vector<NodePtr>& parts)
      : Node(parts.front()->type(), shape, parts), axis_(axis) {
    profile_.distribution = nullptr;
    for (const NodePtr& part : parts) {
      starts_.push_back(starts_.back() + part->shape()[axis]);
      if (!profile_.background) profile_.background = part->profile().background;
    }
  }

  int axis() const { return axis_; }

  std::string name() const override {
    return inputs().size() == 1 ? inputs()[0]->name()
                                : text(inputs()[0]->name(), " joined with ", inputs().size() - 1, " more");
  }
  std::string parameters() const override { return text("along axis ", axis_); }

  void fill(Evaluator& evaluator, const View& out) const override {
    for_each_part(out.box, [&](const Node& part, const Box& ours, const Box& theirs) {
      evaluator.fill(part, out.crop(ours).moved_to(theirs.start));
    });
  }

  void sample(Evaluator& evaluator, const Coords& step, const View& out) const override {
    for (Index first = out.box.start[axis_]; first < out.box.stop(axis_);) {
      const Index position = out.box.start[axis_] + (first - out.box.start[axis_]) * step[axis_];
      const std::size_t n = part_at(position);
      const Index stop =
          std::min(first + (starts_[n + 1] - position - 1) / step[axis_] + 1, out.box.stop(axis_));
      View part = part_of_sample(out, step, out.box.with_range(axis_, first, stop));
      part.box.start[axis_] -= starts_[n];
      evaluator.sample(*inputs()[n], step, part);
      first = stop;
    }
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    std::optional<Scalar> value;
    bool is_first = true;
    for_each_part(box, [&](const Node& part, const Box&, const Box& theirs) {
      if (std::exchange(is_first, false))
        value = part.constant_over(theirs);
      else if (value && part.constant_over(theirs) != value)
        value.reset();
    });
    return value;
  }

  void needs(const Box& box, const Need& need) const override {
    for_each_part(box, [&](const Node& part, const Box&, const Box& theirs) { need(part, theirs); });
  }

  NodePtr lowered(std::vector<NodePtr> parts) const override {
    return parts == inputs() ? shared_from_this() : std::make_shared<Concat>(shape(), axis_, parts);
  }

 private:
  std::size_t part_at(Index position) const {
    return std::ranges::upper_bound(starts_, position) - starts_.begin() - 1;
  }

  /// Gives each part that meets `box`, with what they share in this node's positions and in the part's.
  template <class Body>
  void for_each_part(const Box& box, Body&& body) const {
    for (Index first = box.start[axis_]; first < box.stop(axis_);) {
      const std::size_t n = part_at(first);
      const Index stop = std::min(starts_[n + 1], box.stop(axis_));
      const Scoped upcoming(upcoming_nodes, std::span(inputs()).subspan(n + 1));
      body(*inputs()[n], box.with_range(axis_, first, stop),
           box.with_range(axis_, first - starts_[n], stop - starts_[n]));
      first = stop;
    }
  }

  int axis_;
  /// Where each part starts, and last where they end.
  std::vector<Index> starts_ = {0};
};

}  // namespace

std::shared_ptr<ArrayData> concatenated(const std::vector<Handle>& arrays, int axis, const char* call) {
  const Node& first = *arrays.front()->node;
  Coords shape = first.shape();
  shape[axis] = 0;
  std::vector<NodePtr> parts;
  std::uint64_t origin = 0;
  for (std::size_t n = 0; n < arrays.size(); ++n) {
    const NodePtr& node = require(arrays[n])->node;
    if (node->axes() != first.axes() || node->shape().without(axis) != shape.without(axis))
      fail(call, ": array ", n, ", ", node->name(), ", has the shape ", node->shape(), ", but ", first.name(),
           " has ", first.shape(), "; they may differ only along axis ", axis);
    shape[axis] += node->shape()[axis];
    check_shape(shape, call);
    origin = combine_origins(origin, arrays[n]->origin);
    // An array that grows by one concat after another stays one node deep.
    const auto* inner = dynamic_cast<const Concat*>(node.get());
    if (inner != nullptr && inner->axis() == axis && inner->inputs().size() <= 1 << 16)
      parts.insert(parts.end(), inner->inputs().begin(), inner->inputs().end());
    else
      parts.push_back(node);
  }
  auto result = std::make_shared<ArrayData>(*arrays.front());
  result->node = std::make_shared<Concat>(shape, axis, parts);
  result->origin = origin;
  return result;
}

}  // namespace slope::detail
