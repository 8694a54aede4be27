#include "kernel/result_node.hpp"

#include <algorithm>

#include "core/text.hpp"

namespace slope::detail {
namespace {

/// The calls that make `cells`.
Box calls_of(const ResultShape& result, const Box& cells) {
  if (result.channels > 0) return {cells.start.without(-1), cells.shape.without(-1)};
  Box calls = cells;
  for (int axis = -result.block.axes(); axis < 0; ++axis)
    calls = calls.with_range(axis, cells.start[axis] / result.block[axis],
                             ceil_div(cells.stop(axis), result.block[axis]));
  return calls;
}

Coords shape_for(const Node& kernel, const ResultShape& result) {
  if (result.block.axes() > kernel.axes())
    fail(kernel.name(), " returns a Block of shape ", result.block,
         ", which needs more axes than the array's ", kernel.shape());
  return cells_of(result, Box::whole(kernel.shape())).shape;
}

const ResultShape& shape_of_part(const NodePtr& kernel, int part) {
  return static_cast<const KernelNode&>(*kernel).application()->results[part];
}

}  // namespace

Box cells_of(const ResultShape& result, const Box& calls) {
  if (result.channels > 0)
    return {calls.start.with_inserted(calls.axes(), 0),
            calls.shape.with_inserted(calls.axes(), result.channels)};
  Box cells = calls;
  for (int axis = -result.block.axes(); axis < 0; ++axis) {
    cells.start[axis] *= result.block[axis];
    cells.shape[axis] *= result.block[axis];
  }
  return cells;
}

Target target_for(const ResultShape& result, const Box& calls, const View& cells) {
  Target target{{cells.data, cells.type, calls, cells.strides, cells.distant}, cells.strides};
  if (result.channels > 0) {
    target.view.strides = cells.strides.without(-1);
    if (calls.axes() > 0) target.view.strides[-1] = result.channels;
  }
  for (int axis = -result.block.axes(); axis < 0; ++axis) target.view.strides[axis] *= result.block[axis];
  return target;
}

ResultNode::ResultNode(const NodePtr& kernel, int part)
    : Node(shape_of_part(kernel, part).type, shape_for(*kernel, shape_of_part(kernel, part)), {kernel}),
      part_(part) {
  const Profile& theirs = kernel->profile();
  profile_.reach = cells_of(result(), Box::whole(theirs.reach)).shape;
  if (result().channels > 0) profile_.reach[-1] = 0;
  if (this->kernel().application()->results.size() == 1) profile_.flow = theirs.flow;
  if (!theirs.file_chunk.empty())
    profile_.file_chunk = cells_of(result(), Box::whole(theirs.file_chunk)).shape;
}

void ResultNode::produce(Evaluator& evaluator, const Coords& step, const View& out, Batch* batch) const {
  const std::vector<ResultShape>& results = kernel().application()->results;
  const bool dense = step == Coords::all(axes(), 1);
  if (dense && results.size() > 1)
    if (const auto known = evaluator.find(kernel(), out.box, part_)) return copy(known->view, out);
  for (int axis = -result().block.axes(); axis < 0; ++axis)
    if (step[axis] != 1) return Node::sample(evaluator, step, out);

  Request request{calls_of(result(), out.box), result().channels > 0 ? step.without(-1) : step, {}};
  const Box made = cells_of(result(), request.box);
  const bool in_place = made == out.box && (result().channels == 0 || axes() == 1 || out.box.shape[-2] == 1 ||
                                            out.strides[-2] == result().channels);

  Index bytes = 0;
  for (int part = 0; part < std::ssize(results); ++part)
    if (part != part_ || !in_place)
      bytes += cells_of(results[part], request.box).cells() * size_of(results[part].type);
  if (bytes > evaluator.buffer_limit() && profile().lines.empty() && request.box.cells() > (1 << axes())) {
    const int axis =
        static_cast<int>(std::ranges::max_element(request.box.shape) - request.box.shape.begin());
    const Index middle = out.box.start[axis] + out.box.shape[axis] / 2;
    for (const Box& half : {out.box.with_range(axis, out.box.start[axis], middle),
                            out.box.with_range(axis, middle, out.box.stop(axis))})
      produce(evaluator, step, out.crop(half).moved_to(sampled_part(out.box, step, half).start), nullptr);
    return;
  }

  std::vector<Cells> cells;
  for (int part = 0; part < std::ssize(results); ++part) {
    cells.push_back(part == part_ && in_place
                        ? Cells{out, nullptr}
                        : evaluator.borrow(results[part].type, cells_of(results[part], request.box)));
    request.targets.push_back(target_for(results[part], request.box, cells.back().view));
  }
  kernel().compute(evaluator, request, in_place && results.size() == 1 ? batch : nullptr);
  if (!in_place) {
    Coords pick = Coords::all(axes(), 1);
    if (result().channels > 0) pick[-1] = step[-1];
    copy_strided(cells[part_].view.crop(out.box), pick, out);
  }
  // Whoever asks for one element of an array that the UDF returns is followed by those who want the others.
  if (dense && !in_place && evaluator.is_shared(*this)) evaluator.remember(*this, cells[part_]);
  // The other results are kept for the arrays that are being computed beside this one.
  for (int part = 0; dense && evaluator.is_shared(kernel()) && part < std::ssize(results); ++part)
    if (part != part_) evaluator.remember(kernel(), cells[part], part);
}

void ResultNode::fill(Evaluator& evaluator, const View& out) const {
  produce(evaluator, Coords::all(axes(), 1), out, nullptr);
}

void ResultNode::sample(Evaluator& evaluator, const Coords& step, const View& out) const {
  produce(evaluator, step, out, nullptr);
}

void ResultNode::stage(Evaluator& evaluator, const View& out, Batch& batch) const {
  produce(evaluator, Coords::all(axes(), 1), out, &batch);
}

void ResultNode::needs(const Box& box, const Need& need) const { need(kernel(), calls_of(result(), box)); }

NodePtr result_node(const NodePtr& kernel, int part) {
  const std::vector<ResultShape>& results = static_cast<const KernelNode&>(*kernel).application()->results;
  if (results.size() == 1 && results[0].channels == 0 && results[0].block.empty()) return kernel;
  return std::make_shared<ResultNode>(kernel, part);
}

}  // namespace slope::detail
