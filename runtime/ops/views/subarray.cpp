// every, slice, at and as: the nodes that pick or convert cells without a UDF.
#include <algorithm>
#include <slope/detail/operations.hpp>

#include "core/convert.hpp"
#include "core/text.hpp"
#include "graph/array_data.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {
namespace {

/// The cells `picked.start + n * step` of its input, perhaps without an axis along which one is picked.
class Subarray final : public Node {
 public:
  Subarray(const NodePtr& input, const Box& picked, const Coords& step, std::optional<int> dropped)
      : Node(input->type(), dropped ? picked.shape.without(*dropped) : picked.shape, {input}),
        picked_(picked),
        step_(step),
        dropped_(dropped) {
    const Profile& theirs = input->profile();
    const auto shrunk = [&](Coords extents) {
      for (int axis = 0; axis < extents.axes(); ++axis) extents[axis] = ceil_div(extents[axis], step[axis]);
      return own(extents);
    };
    profile_.reach = shrunk(theirs.reach);
    profile_.file_chunk = theirs.file_chunk.empty() ? Coords{} : shrunk(theirs.file_chunk);
    profile_.whole_chunks = theirs.whole_chunks && axes() > 0;
    profile_.background = theirs.background;
    profile_.lines = dropped ? theirs.lines.without(*dropped - input->axes()) : theirs.lines;
    profile_.weight = theirs.weight;
    if (!drops_last() && (theirs.flow == Flow::streamed || axes() == 0 || step[-1] == 1))
      profile_.flow = theirs.flow;
  }

  std::string name() const override {
    return text("a slice of ", inputs()[0]->profile().depth < 4 ? inputs()[0]->name() : "an array");
  }
  std::string parameters() const override {
    return text("from ", picked_.start, " in steps of ", step_,
                dropped_ ? text(" without axis ", *dropped_) : "");
  }

  void fill(Evaluator& evaluator, const View& out) const override {
    sample(evaluator, Coords::all(axes(), 1), out);
  }

  void sample(Evaluator& evaluator, const Coords& step, const View& out) const override {
    Coords total = theirs(step, 1);
    for (int axis = 0; axis < total.axes(); ++axis) total[axis] *= step_[axis];
    const Box box = source(out.box);
    // Without its last axis the input's rows are single cells, which only a dense view can line up.
    if (drops_last() && !out.is_dense()) {
      const Cells cells = evaluator.get(*inputs()[0], box, total);
      return copy_strided({cells.view.data, type(), out.box, own(cells.view.strides)}, Coords::all(axes(), 1),
                          out);
    }
    evaluator.sample(*inputs()[0], total,
                     {out.data, type(), box,
                      drops_last() ? row_major_strides(box.shape) : theirs(out.strides, 0), out.distant});
  }

  std::optional<View> peek(const Box& box) const override {
    if (drops_last() || (axes() > 0 && step_[-1] != 1) || profile().depth > 8) return std::nullopt;
    std::optional<View> view = inputs()[0]->peek(span_of(source(box), step_));
    if (!view) return std::nullopt;
    for (int axis = 0; axis < step_.axes(); ++axis) view->strides[axis] *= step_[axis];
    return View{view->data, type(), box, own(view->strides), view->distant};
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    return inputs()[0]->constant_over(span_of(source(box), step_));
  }
  Reading reading(std::size_t /*input*/) const override {
    return step_ == Coords::all(step_.axes(), 1) ? Reading::once : Reading::sampled;
  }

  void needs(const Box& box, const Need& need) const override {
    need(*inputs()[0], span_of(source(box), step_));
  }
  /// What lines have before the first cell that is picked would be decoded again for each tile.
  std::optional<LineOrder> line_order() const override {
    if (step_ != Coords::all(step_.axes(), 1) || inputs()[0]->profile().whole_chunks) return std::nullopt;
    return LineOrder();
  }
  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<Subarray>(inputs[0], picked_, step_, dropped_);
  }

 private:
  bool drops_last() const { return dropped_ == axes(); }
  Coords own(const Coords& coords) const { return dropped_ ? coords.without(*dropped_) : coords; }
  Coords theirs(const Coords& coords, Index filler) const {
    return dropped_ ? coords.with_inserted(*dropped_, filler) : coords;
  }

  /// `box` as a sampled box of the input.
  Box source(const Box& box) const {
    Box result{theirs(box.start, 0), theirs(box.shape, 1)};
    for (int axis = 0; axis < result.axes(); ++axis)
      result.start[axis] = picked_.start[axis] + result.start[axis] * step_[axis];
    return result;
  }

  Box picked_;
  Coords step_;
  std::optional<int> dropped_;
};

class Converted final : public Node {
 public:
  Converted(const NodePtr& input, Type type) : Node(type, input->shape(), {input}) {
    if (input->profile().background) profile_.background = convert(*input->profile().background, type);
  }

  std::string name() const override { return text("as<", type(), ">"); }
  bool converts() const override { return true; }

  void fill(Evaluator& evaluator, const View& out) const override {
    sample(evaluator, Coords::all(axes(), 1), out);
  }

  void sample(Evaluator& evaluator, const Coords& step, const View& out) const override {
    const Cells cells = evaluator.get(*inputs()[0], out.box, step);
    try {
      convert(cells.view, out, name());
    } catch (const Error&) {
      // With a stride the positions above are not the array's, so the misfit is looked for cell by cell.
      for_each_run(out.box, 0, [&](const Coords& listed, Index) {
        const Box cell{listed, Coords::all(axes(), 1)};
        const Coords position = sampled_part(out.box, step, cell).start;
        convert(cells.view.crop(cell).moved_to(position), out.crop(cell).moved_to(position), name());
      });
      throw;
    }
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    const auto value = inputs()[0]->constant_over(box);
    return value ? convert(*value, type()) : std::nullopt;
  }

  void needs(const Box& box, const Need& need) const override { need(*inputs()[0], box); }
  std::optional<LineOrder> line_order() const override { return LineOrder(); }
  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<Converted>(inputs[0], type());
  }
};

Handle sampled(const Handle& array, const Box& picked, Coords step) {
  const Node& node = *array->node;
  for (int axis = 0; axis < node.axes(); ++axis)
    if (picked.shape[axis] <= 1) step[axis] = 1;
  if (picked.shape == node.shape()) return array;
  auto result = std::make_shared<ArrayData>(*array);
  result->node = std::make_shared<Subarray>(array->node, picked, step, std::nullopt);
  result->origin = origin_of_part(array->origin, picked.start, step);
  for (int axis = 0; axis < node.axes() && result->labels; ++axis)
    if (picked.shape[axis] != node.shape()[axis])
      result->labels = result->labels->sliced(axis, picked.start[axis], picked.shape[axis], step[axis]);
  return result;
}

Index count_from(Index start, Index stop, Index step) {
  return start < stop ? (stop - start - 1) / step + 1 : 0;
}

}  // namespace

Handle every(const Handle& array, const Shape& steps) {
  const Coords& shape = array->node->shape();
  if (std::ssize(steps) > shape.axes())
    fail("every: ", steps.size(), " steps are too many for an array of shape ", shape);
  if (std::ranges::min(steps) < 1) fail("every: the steps ", Coords(steps), " must all be positive");
  const Coords step = Coords(steps).trailing(shape.axes(), 1);
  Box picked = Box::whole(shape);
  for (int axis = 0; axis < shape.axes(); ++axis) picked.shape[axis] = count_from(0, shape[axis], step[axis]);
  return sampled(array, picked, step);
}

Handle slice(const Handle& array, int axis, Index start, Index stop, Index step) {
  const Coords& shape = array->node->shape();
  axis = resolve_axis(axis, shape.axes(), "slice");
  if (step < 1) fail("slice: the step ", step, " must be positive");
  for (Index* bound : {&start, &stop})
    *bound = std::clamp<Index>(*bound < 0 ? *bound + shape[axis] : *bound, 0, shape[axis]);
  Coords steps = Coords::all(shape.axes(), 1);
  steps[axis] = step;
  return sampled(array, Box::whole(shape).with_range(axis, start, start + count_from(start, stop, step)),
                 steps);
}

Handle at(const Handle& array, int axis, Index index) {
  const Coords& shape = array->node->shape();
  axis = resolve_axis(axis, shape.axes(), "at");
  if (index < -shape[axis] || index >= shape[axis])
    fail("at: there is no index ", index, " along axis ", axis, " of an array of shape ", shape);
  if (index < 0) index += shape[axis];
  const Box picked = Box::whole(shape).with_range(axis, index, index + 1);
  const Coords step = Coords::all(shape.axes(), 1);
  auto part = std::make_shared<ArrayData>(*array);
  part->origin = origin_of_part(array->origin, picked.start, step);
  return without_axis(part, axis, index, std::make_shared<Subarray>(array->node, picked, step, axis));
}

Handle converted(const Handle& array, Type type) {
  return type == array->node->type() ? array
                                     : with_node(array, std::make_shared<Converted>(array->node, type));
}

}  // namespace slope::detail
