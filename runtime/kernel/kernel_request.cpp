// How a KernelNode meets a request: it cuts it up, pulls the inputs of each piece, and runs the kernel.
#include <algorithm>

#include "graph/edges.hpp"
#include "kernel/cell_guard.hpp"
#include "kernel/check.hpp"
#include "kernel/kernel_node.hpp"
#include "kernel/tiles.hpp"
#include "plan/tiles.hpp"

namespace slope::detail {
namespace {

/// What a kernel remembers a padded input under, apart from its own results.
int padded_part(std::size_t input) { return -1 - static_cast<int>(input); }

/// The part of a request that lies at least `rim` inside an array.
Box inner_part(const Request& request, const Coords& shape, const Halo& rim) {
  Box part = request.box;
  for (int axis = 0; axis < part.axes(); ++axis) {
    const Index start = request.box.start[axis], step = request.step[axis];
    const auto listed = [&](Index position) {
      return start + std::min(ceil_div(std::max<Index>(position - start, 0), step), request.box.shape[axis]);
    };
    part = part.with_range(axis, listed(rim.before[axis]), listed(shape[axis] - rim.after[axis]));
  }
  return part;
}

}  // namespace

Request Request::narrowed(const Box& part) const {
  Request result{sampled_part(box, step, part), step, targets};
  for (Target& target : result.targets) target.view = target.view.crop(part).moved_to(result.box.start);
  return result;
}

/// A halo or a margin, without the part that the kernel sees to itself.
Halo KernelNode::left_to_runtime(Halo halo, const Request& request) const {
  if (!halo.before.empty() && application_->pads_rows(request.box, request.step))
    halo.before[-1] = halo.after[-1] = 0;
  return halo;
}

Box KernelNode::input_box(std::size_t input, const Request& request) const {
  const Box cells = span_of(request.box, request.step).trailing(inputs()[input]->axes());
  return cells.grown(left_to_runtime(guessed_halo(*application_, input), request));
}

/// The shape of the pieces to cut a request into, when its inputs would be too large or mostly unused.
std::optional<Coords> KernelNode::piece_for(const Evaluator& evaluator, const Request& request) const {
  Index bytes = 0;
  Coords widest = Coords::all(axes(), 0);
  for (std::size_t n = 0; n < inputs().size(); ++n) {
    if (application_->operands[n].role == lookup_role) continue;
    const Box box = pointwise_ ? request.box.trailing(inputs()[n]->axes()) : input_box(n, request);
    if (!Box::whole(inputs()[n]->shape()).contains(box) || !inputs()[n]->peek(box))
      bytes += box.cells() * size_of(inputs()[n]->type());
    for (int axis = -box.axes(); axis < 0; ++axis)
      widest[axis] = std::max(widest[axis], application_->operands[n].halo.width(axis));
  }
  if (bytes == 0) return std::nullopt;

  const Coords ones = Coords::all(axes(), 1);
  return smaller_tile(
      {request.box.shape, pointwise_ ? ones : request.step, widest, bytes, evaluator.buffer_limit(),
       profile().flow == Flow::streamed && !unfused_, profile().lines},
      this_machine());
}

/// An input that lies in memory need not be copied to be padded, except for a rim at the array's edges.
Halo KernelNode::rim_worth_peeling(const Evaluator& evaluator, const Request& request) const {
  Halo rim = Halo::none(axes());
  if (application_->path == Path::checked || axes() == 0) return rim;
  for (std::size_t n = 0; n < inputs().size(); ++n) {
    const Halo halo = left_to_runtime(application_->operands[n].halo.trailing(axes()), request);
    if (halo.is_none() || evaluator.find(*this, input_box(n, request), padded_part(n))) continue;
    if (!is_worth_peeling(request.box.shape, halo) ||
        !evaluator.find(*inputs()[n], intersect(input_box(n, request), Box::whole(inputs()[n]->shape()))))
      return Halo::none(axes());
    for (int axis = 0; axis < axes(); ++axis) {
      rim.before[axis] = std::max(rim.before[axis], halo.before[axis]);
      rim.after[axis] = std::max(rim.after[axis], halo.after[axis]);
    }
  }
  return rim;
}

void KernelNode::compute(Evaluator& evaluator, const Request& request, Batch* batch) const {
  if (unfused_ && axes() > 0 && application_->kernel_for(pointwise_ ? 1 : request.step[-1]) == nullptr)
    return compute_unfused(evaluator, request);

  const Halo margin = left_to_runtime(application_->margin, request);
  const bool at_margin = inner_part(request, shape(), margin) != request.box;
  const Box inner = inner_part(request, shape(), at_margin ? margin : rim_worth_peeling(evaluator, request));
  if (const auto piece = piece_for(evaluator, request);
      piece && (at_margin || inner == request.box || inner.empty())) {
    const Grid pieces(request.box, *piece, request.box.start);
    for (Index n = 0; n < pieces.size(); ++n) compute(evaluator, request.narrowed(pieces[n]), nullptr);
  } else if (inner != request.box && (at_margin || !inner.empty())) {
    // The interior and each side of the margin would otherwise pull them again, at every level of a chain.
    if (at_margin) keep_inputs(evaluator, request);
    if (!inner.empty()) {
      Request interior = request.narrowed(inner);
      interior.whole_rows = request.box.shape[-1];
      compute(evaluator, interior, batch);
    }
    // The rim comes last, when the rows that it ends are in the cache.
    const auto finish = [this, &evaluator, request, inner, at_margin,
                         earlier = batch != nullptr ? batch->finish : nullptr] {
      if (earlier) earlier();
      for (const Box& part : subtract(request.box, inner))
        at_margin ? compute_unfused(evaluator, request.narrowed(part))
                  : compute(evaluator, request.narrowed(part), nullptr);
    };
    if (batch == nullptr) return finish();
    batch->finish = finish;
  } else {
    compute_whole(evaluator, request, batch);
  }
}

/// Computes the inputs of a request ahead of it, and has the evaluator remember them.
std::vector<Cells> KernelNode::keep_inputs(Evaluator& evaluator, const Request& request) const {
  std::vector<Cells> kept;
  for (std::size_t n = 0; n < inputs().size(); ++n) {
    const Node& node = *inputs()[n];
    if (application_->operands[n].role == lookup_role) continue;
    const Box inside = intersect(input_box(n, request), Box::whole(node.shape()));
    if (evaluator.find(node, inside)) continue;
    const Cells cells = padded(evaluator, n, input_box(n, request));
    // What lies past the edges holds only under this node's rules.
    evaluator.remember(*this, cells, padded_part(n));
    evaluator.remember(node, {cells.view.crop(inside), cells.buffer});
    if (!evaluator.is_shared(node)) kept.push_back(cells);
  }
  return kept;
}

/// A stencil before this one gets its own inputs first, and only then a buffer for its result. So a chain of
/// any length goes back and forth between two buffers, which stay in the cache.
Cells KernelNode::padded(Evaluator& evaluator, std::size_t input, const Box& box) const {
  const Node& node = *inputs()[input];
  const Request theirs{intersect(box, Box::whole(node.shape())), Coords::all(node.axes(), 1), {}};
  const auto* kernel = dynamic_cast<const KernelNode*>(&node);
  const bool ahead = kernel != nullptr && kernel->application_->path == Path::vector && !kernel->pointwise_ &&
                     node.profile().depth > 1 && !evaluator.find(node, theirs.box) &&
                     !kernel->piece_for(evaluator, theirs);
  const std::vector<Cells> kept = ahead ? kernel->keep_inputs(evaluator, theirs) : std::vector<Cells>();
  Cells cells = evaluator.borrow_aligned(node.type(), box);
  read_padded(evaluator, node, application_->operands[input].edges, cells.view);
  for (const Cells& used : kept) evaluator.forget(used);
  return cells;
}

void KernelNode::compute_unfused(Evaluator& evaluator, const Request& request) const {
  if (!application_->kernel->spreads_channels)
    return static_cast<const KernelNode&>(*unfused_).compute(evaluator, request, nullptr);
  Request spread{{request.box.start.with_inserted(axes(), 0),
                  request.box.shape.with_inserted(axes(), unfused_->shape()[-1])},
                 request.step.with_inserted(axes(), 1),
                 request.targets};
  for (Target& target : spread.targets)
    target.view = {target.view.data, target.view.type, spread.box,
                   target.view.strides.with_inserted(axes(), 1)};
  static_cast<const KernelNode&>(*unfused_).compute(evaluator, spread, nullptr);
}

Cells KernelNode::pull(Evaluator& evaluator, std::size_t input, const Request& request, bool checked) const {
  const Node& node = *inputs()[input];
  const Operand& operand = application_->operands[input];
  const Box whole = Box::whole(node.shape());
  if (operand.role == lookup_role) return {*node.peek(whole), nullptr};
  if (pointwise_)
    return evaluator.get(node, request.box.trailing(node.axes()), request.step.trailing(node.axes(), 1));

  Box box = input_box(input, request);
  if (checked) {
    if (const auto all = node.peek(whole)) return {*all, nullptr};
    box = intersect(box, whole);
    // The guard finds whatever the window lacks, so one that is too large is simply not brought.
    if (box.cells() * size_of(node.type()) > 4 * evaluator.buffer_limit())
      box = span_of(request.box, request.step).trailing(node.axes());
  }
  if (whole.contains(box) && (box.axes() < 2 || evaluator.is_shared(node) || evaluator.find(node, box)))
    return evaluator.get(node, box);
  if (auto kept = evaluator.find(*this, box, padded_part(input))) return std::move(*kept);
  return padded(evaluator, input, box);
}

Request KernelNode::as_pulled(Request request) const {
  if (pointwise_) request.step = Coords::all(axes(), 1);
  return request;
}

/// What checks a request once the kernel has met it; mostly nothing.
std::function<void()> KernelNode::check_for(Evaluator& evaluator, const Request& request,
                                            const std::vector<Cells>& inputs) const {
  std::vector<Box> parts =
      parts_to_check(evaluator, *application_, request, left_to_runtime(application_->margin, request));
  if (parts.empty()) return nullptr;
  return [this, &evaluator, request, inputs, parts = std::move(parts)] {
    const auto step_by_step = [&](const Request& again) { compute_unfused(evaluator, again); };
    for (const Box& part : parts)
      unfused_ ? check_fused(evaluator, *this, request, part, inputs, step_by_step)
               : check_single(evaluator, *this, request, part, inputs);
  };
}

void KernelNode::compute_whole(Evaluator& evaluator, const Request& request, Batch* batch) const {
  const Application& application = *application_;
  const Kernel* vector = application.kernel_for(pointwise_ || axes() == 0 ? 1 : request.step[-1]);
  Rows unchecked = application.udf().unchecked;
  if (application.path == Path::scalar && unchecked == nullptr) unchecked = application.kernel->scalar;
  const bool checked = vector == nullptr && (application.path != Path::scalar || unchecked == nullptr);

  Batch own;
  const bool deferred =
      batch != nullptr && vector != nullptr && vector == application.kernel_for(1) && !vector->escapes;
  Batch& work = deferred ? *batch : own;
  for (std::size_t n = 0; n < inputs().size(); ++n)
    work.cells.push_back(pull(evaluator, n, request, checked));
  evaluator.counters.cells_computed += request.box.cells();

  const Request dense = as_pulled(request);
  if (checked) return run_cells(evaluator, *this, application.udf().checked, dense, work.cells);
  work.finish = check_for(evaluator, request, work.cells);
  if (vector == nullptr) {
    run_cells(evaluator, *this, unchecked, dense, work.cells);
  } else {
    add_vector_tiles(evaluator, application, *vector, dense, work);
    bool escaped = false;
    for (Tile& tile : own.tiles) {
      tile.escaped = &escaped;
      vector->rows(tile);
    }
    if (escaped) {
      // What is being written past the caches must arrive first.
      own.conveyor.reset();
      return run_cells(evaluator, *this, application.udf().checked, dense, work.cells);
    }
  }
  if (own.finish) own.finish();
}

}  // namespace slope::detail
