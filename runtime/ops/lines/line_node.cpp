#include "ops/lines/line_node.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "exec/store.hpp"
#include "kernel/result_node.hpp"

namespace slope::detail {
namespace {

/// The reader keeps this much of what it has decoded without being told to.
constexpr Index most_decoded_bytes = 16 << 20;

bool is_one_number(const std::vector<ResultShape>& results) {
  return results.size() == 1 && results[0].channels == 0;
}

/// Lives only while a graph is lowered: each part takes its own input out of it.
class Computed final : public Node {
 public:
  explicit Computed(const std::vector<NodePtr>& stores)
      : Node(stores[0]->type(), stores[0]->shape(), stores) {}

  std::string name() const override { return inputs()[0]->name(); }
  void fill(Evaluator& evaluator, const View& out) const override { evaluator.fill(*inputs()[0], out); }
};

class Part final : public Node {
 public:
  Part(const std::shared_ptr<const LineNode>& whole, int part)
      : Node(whole->application().results[part].type,
             cells_of(whole->application().results[part], Box::whole(whole->shape())).shape, {whole}),
        whole_(*whole),
        part_(part) {
    const Profile& theirs = whole->profile();
    profile_.weight = theirs.weight;
    if (channels() == 0) return;
    profile_.reach = theirs.reach.with_inserted(whole->axes(), 0);
    profile_.file_chunk =
        theirs.file_chunk.empty() ? Coords{} : cells_of(results()[part], Box::whole(theirs.file_chunk)).shape;
  }

  std::string name() const override { return whole_.name(); }
  std::string parameters() const override { return text("at result ", part_); }
  int part() const override { return part_; }
  Reading reading(std::size_t /*input*/) const override { return Reading::in_part; }
  void needs(const Box& box, const Need& need) const override { need(whole_, calls_of(box)); }

  std::optional<Cells> kept(const Evaluator& evaluator, const Box& box) const {
    return evaluator.find(whole_, box, part_);
  }

  void fill(Evaluator& evaluator, const View& out) const override {
    if (const auto known = kept(evaluator, out.box)) return copy(known->view, out);
    const Box calls = calls_of(out.box);
    const bool in_place = channels() == 0;
    std::vector<Cells> cells;
    std::vector<View> views;
    for (const ResultShape& result : results()) {
      const bool is_out = in_place && std::ssize(cells) == part_;
      cells.push_back(is_out ? Cells{out, nullptr} : evaluator.borrow(result.type, cells_of(result, calls)));
      views.push_back(cells.back().view);
    }
    whole_.compute(evaluator, calls, views);
    if (!in_place) copy(views[part_], out);
    // The other results are kept for the arrays that are being computed beside this one.
    for (int part = 0; evaluator.is_shared(whole_) && part < std::ssize(cells); ++part)
      if (part != part_) evaluator.remember(whole_, cells[part], part);
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    const auto whole = std::dynamic_pointer_cast<const LineNode>(inputs[0]);
    return whole ? std::make_shared<Part>(whole, part_) : inputs[0]->inputs()[part_];
  }

 private:
  const std::vector<ResultShape>& results() const { return whole_.application().results; }
  Index channels() const { return results()[part_].channels; }
  Box calls_of(const Box& cells) const {
    return channels() > 0 ? Box{cells.start.without(-1), cells.shape.without(-1)} : cells;
  }

  const LineNode& whole_;
  int part_;
};

}  // namespace

LineNode::LineNode(ApplicationPtr application, const Coords& shape, std::vector<NodePtr> inputs, int axis)
    : Node(application->results[0].type, shape, std::move(inputs)),
      application_(std::move(application)),
      axis_(axis) {}

LineOrder LineNode::order_of_inputs() const {
  LineOrder order;
  for (const NodePtr& input : inputs())
    if (input->shape() == lines_shape()) order = order.with(input->profile().lines);
  return order;
}

Coords LineNode::piece_of(const Coords& shape, const LineOrder& uncut, Index cells) {
  Coords rest = shape;
  for (int axis = -shape.axes(); axis < 0; ++axis)
    if (uncut.involves(axis)) cells /= std::max<Index>(std::exchange(rest[axis], 1), 1);
  Coords piece = contiguous_piece(rest, cells);
  for (int axis = -shape.axes(); axis < 0; ++axis)
    if (uncut.involves(axis)) piece[axis] = std::max<Index>(shape[axis], 1);
  return piece;
}

void LineNode::decode_once(std::vector<NodePtr>& inputs, bool whole_lines) const {
  const std::vector<NodePtr> given = inputs;
  for (std::size_t n = 0; n < inputs.size(); ++n) {
    const Profile& theirs = given[n]->profile();
    if (!theirs.whole_chunks || given[n]->shape() != lines_shape() || inputs[n] != given[n]) continue;
    const Coords column = LineOrder::whole_along(axis_).grown(theirs.file_chunk, lines_shape());
    const bool too_large = whole_lines && column.product() * size_of(given[n]->type()) >
                                              std::min(allowance(Use::decoded) / 4, most_decoded_bytes);
    // No rank's share cuts a line, so with fewer columns than ranks several would decode the same chunks.
    const bool too_few = comm::ranks() > 1 && Grid(Box::whole(lines_shape()), column).size() < comm::ranks();
    if (comm::max(too_large || too_few ? 1 : 0) == 1)
      std::ranges::replace(inputs, given[n], NodePtr(materialise(make_array(given[n]))));
  }
}

NodePtr computed_results(const LineNode& node, const std::vector<NodePtr>& stores) {
  return is_one_number(node.application().results) ? stores[0] : std::make_shared<Computed>(stores);
}

Cells pull(Evaluator& evaluator, const Node& node, const Box& box) {
  const auto* part = dynamic_cast<const Part*>(&node);
  std::optional<Cells> kept = part != nullptr ? part->kept(evaluator, box) : std::nullopt;
  return kept ? std::move(*kept) : evaluator.get(node, box);
}

NodePtr part_of(const std::shared_ptr<const LineNode>& node, int part) {
  return is_one_number(node->application().results) ? NodePtr(node) : std::make_shared<Part>(node, part);
}

}  // namespace slope::detail
