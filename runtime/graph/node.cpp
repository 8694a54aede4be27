#include "graph/node.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {

Node::Node(Type type, const Coords& shape, std::vector<NodePtr> inputs)
    : type_(type), shape_(shape), inputs_(std::move(inputs)) {
  profile_.reach = Coords::all(axes(), 0);
  for (const NodePtr& input : inputs_) {
    const Profile& theirs = input->profile();
    const Coords reach = theirs.reach.trailing(axes(), 0);
    for (int axis = 0; axis < axes(); ++axis)
      profile_.reach[axis] = std::max(profile_.reach[axis], reach[axis]);
    profile_.depth = std::max(profile_.depth, theirs.depth + 1);
    profile_.from_file |= theirs.from_file;
    if (input->axes() == axes()) profile_.lines = profile_.lines.with(theirs.lines);
    if (input->shape() == shape) profile_.weight = std::max(profile_.weight, theirs.weight);
    if (profile_.file_order.empty() && theirs.file_order.axes() == axes())
      profile_.file_order = theirs.file_order;
    // Bands matter most, then chunks that must be decoded, and after that the first input's.
    if (!theirs.file_chunk.empty() && axes() > 0 &&
        (profile_.file_chunk.empty() || theirs.whole_chunks > profile_.whole_chunks ||
         theirs.in_bands > profile_.in_bands)) {
      profile_.file_chunk = theirs.file_chunk.trailing(axes(), 1);
      profile_.whole_chunks = theirs.whole_chunks;
      profile_.in_bands = theirs.in_bands;
    }
    if (!profile_.distribution && input->shape() == shape) profile_.distribution = theirs.distribution;
  }
}

// Freeing a chain of 100,000 nodes must not take as many stack frames, so the outermost frees them all.
Node::~Node() {
  thread_local std::vector<NodePtr>* waiting = nullptr;
  if (waiting != nullptr) {
    std::move(inputs_.begin(), inputs_.end(), std::back_inserter(*waiting));
    return;
  }
  waiting = &inputs_;
  while (!inputs_.empty()) {
    const NodePtr last = std::move(inputs_.back());
    inputs_.pop_back();
  }
  waiting = nullptr;
}

void Node::sample(Evaluator& evaluator, const Coords& step, const View& out) const {
  // One dense box is cheapest while it is not much larger than the rows that are wanted from it.
  Coords piece = out.box.shape;
  Index dense_bytes = size_of(type());
  for (int axis = axes() - 1; axis >= 0; --axis) {
    const bool skips_much = step[axis] > 1 && (step[axis] - 1) * dense_bytes > 4096;
    const Index room = evaluator.buffer_limit() / dense_bytes;
    piece[axis] = skips_much ? 1 : std::clamp<Index>(room / step[axis], 1, piece[axis]);
    dense_bytes *= (piece[axis] - 1) * step[axis] + 1;
  }
  const Grid pieces(out.box, piece, out.box.start);
  for (Index n = 0; n < pieces.size(); ++n) {
    const View part = out.crop(pieces[n]);
    const Box source = span_of(sampled_part(out.box, step, part.box), step);
    copy_strided(evaluator.get(*this, source).view, step, part);
  }
}

NodePtr Node::lowered(std::vector<NodePtr> inputs) const {
  if (inputs != inputs_) fail("internal error: ", name(), " cannot be lowered");
  return shared_from_this();
}

}  // namespace slope::detail
