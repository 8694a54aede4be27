#include "cascade/cascade.hpp"

#include <algorithm>

#include "cascade/flow.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

const Cascade& cascade_of(const NodePtr& whole) { return static_cast<const CascadeNode&>(*whole).cascade(); }

}  // namespace

Box computed_part(const Cascade& cascade, const Coords& extent, Box box) {
  for (int axis = -3; axis < 0; ++axis)
    if (cascade.wraps[axis] == 0)
      box = box.with_range(axis, std::max<Index>(box.start[axis], 0), std::min(box.stop(axis), extent[axis]));
  return box;
}

std::vector<Wrapped> cut_at_seams(const Coords& extent, const Box& box) {
  Coords origin = box.start;
  for (int axis = -3; axis < 0; ++axis)
    origin[axis] -= resolve_edge(Edge::Rule::wrap, origin[axis], extent[axis]);
  const Grid copies(box, extent, origin);
  std::vector<Wrapped> parts;
  for (Index n = 0; n < copies.size(); ++n) {
    Wrapped& part = parts.emplace_back(Wrapped{copies[n], origin});
    for (int axis = -3; axis < 0; ++axis)
      part.start[axis] = (part.box.start[axis] - origin[axis]) % extent[axis];
  }
  return parts;
}

Box with_trailing(Box box, const Box& trailing) {
  for (int axis = -std::min(box.axes(), 3); axis < 0; ++axis)
    box = box.with_range(axis, trailing.start[axis], trailing.stop(axis));
  return box;
}

CascadeNode::CascadeNode(std::shared_ptr<const Cascade> cascade, std::vector<NodePtr> inputs)
    : Node(cascade->fields[cascade->results[0]].type, cascade->steps[0].node->shape(), std::move(inputs)),
      cascade_(std::move(cascade)) {
  profile_.flow = Flow::cascaded;
  for (const Cascade::Field& field : cascade_->fields) {
    if (field.input < 0) continue;
    const Node& input = *this->inputs()[field.input];
    for (int axis = -std::min(input.axes(), 3); axis < 0; ++axis)
      profile_.reach[axis] =
          std::max(profile_.reach[axis], input.profile().reach[axis] + field.reach.width(axis));
  }
}

std::string CascadeNode::name() const {
  std::vector<std::string> names;
  std::string all;
  for (const Cascade::Step& step : cascade_->steps)
    if (std::ranges::count(names, step.node->name()) == 0)
      all += (all.empty() ? "" : ", ") + names.emplace_back(step.node->name());
  return text(cascade_->steps.size(), " steps of ", all);
}

void CascadeNode::fill(Evaluator& /*evaluator*/, const View& /*out*/) const {
  fail("internal error: a cascade is read through its parts");
}

bool CascadeNode::fill_parts(Evaluator& evaluator, const Box& box,
                             std::span<const std::optional<View>> parts) const {
  // Axes before that of the flow have no halo, and go one index at a time.
  Coords slab = box.shape;
  for (int axis = -axes(); axis < cascade_->load.axis; ++axis) slab[axis] = 1;
  Fetch fetch{slab, Coords::all(axes(), 1), cascade_->load.halo.trailing(axes(), 0), 0,
              evaluator.buffer_limit()};
  for (const Cascade::Field& field : cascade_->fields) {
    if (field.input < 0) continue;
    const Node& input = *inputs()[field.input];
    const Box wanted = Box{box.start, slab}.grown(field.reach.trailing(axes())).trailing(input.axes());
    if (!input.peek(intersect(wanted, Box::whole(input.shape()))))
      fetch.bytes += wanted.cells() * size_of(field.type);
  }
  const Grid pieces(box, smaller_tile(fetch, this_machine()).value_or(slab), box.start);
  for (Index n = 0; n < pieces.size(); ++n)
    pieces.size() == 1 ? flow(evaluator, *this, box, parts) : void(fill_parts(evaluator, pieces[n], parts));
  return true;
}

void CascadeNode::needs(const Box& box, const Need& need) const {
  const Coords extent = shape().trailing(3, 1);
  for (const Cascade::Field& field : cascade_->fields) {
    if (field.input < 0) continue;
    const Node& input = *inputs()[field.input];
    for (const Wrapped& part :
         cut_at_seams(extent, computed_part(*cascade_, extent, box.trailing(3).grown(field.reach))))
      need(input, with_trailing(box, {part.start, part.box.shape}).trailing(input.axes()));
  }
}

Reading CascadeNode::reading(std::size_t input) const {
  if (cascade_->is_lookup[input]) return Reading::whole;
  if (inputs()[input]->shape().product() < shape().product()) return Reading::repeated;
  const auto field = std::ranges::find(cascade_->fields, static_cast<int>(input), &Cascade::Field::input);
  return field->reach.is_none() ? Reading::once : Reading::with_halo;
}

NodePtr CascadeNode::lowered(std::vector<NodePtr> inputs) const {
  return std::make_shared<CascadeNode>(cascade_, std::move(inputs));
}

CascadePart::CascadePart(const NodePtr& whole, int part)
    : Node(cascade_of(whole).fields[cascade_of(whole).results[part]].type, whole->shape(), {whole}),
      part_(part) {
  profile_.flow = Flow::cascaded;
}

void CascadePart::fill(Evaluator& evaluator, const View& out) const {
  const Node& whole = *inputs()[0];
  if (const auto known = evaluator.find(whole, out.box, part_)) return copy(known->view, out);
  // The other results are kept for the arrays that are being computed beside this one.
  const Cascade& cascade = cascade_of(inputs()[0]);
  std::vector<std::optional<View>> parts(cascade.results.size());
  std::vector<Cells> others(parts.size());
  for (std::size_t n = 0; n < parts.size() && evaluator.is_shared(whole); ++n)
    if (static_cast<int>(n) != part_)
      parts[n] = (others[n] = evaluator.borrow(cascade.fields[cascade.results[n]].type, out.box)).view;
  parts[part_] = out;
  whole.fill_parts(evaluator, out.box, parts);
  for (std::size_t n = 0; n < parts.size(); ++n) evaluator.remember(whole, others[n], static_cast<int>(n));
}

}  // namespace slope::detail
