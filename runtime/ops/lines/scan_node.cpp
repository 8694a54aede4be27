#include "ops/lines/scan_node.hpp"

#include <algorithm>
#include <slope/detail/operations.hpp>

#include "comm/collective.hpp"
#include "core/cpu.hpp"
#include "core/text.hpp"
#include "exec/pass.hpp"
#include "exec/store.hpp"
#include "ops/lines/bundle.hpp"
#include "ops/lines/carries.hpp"
#include "ops/lines/scan_steps.hpp"

namespace slope::detail {
namespace {

/// A piece is not cut into shorter runs of cells just to stay in the cache.
constexpr Index shortest_run = 16 << 10;

/// Writes a stretch of each result into its store.
class StretchSink final : public Sink {
 public:
  StretchSink(std::span<const std::shared_ptr<Store>> stores, int axis, Index first)
      : stores_(stores), axis_(axis), first_(first) {}

  void take(const Piece& piece) override {
    Coords start = piece.box.start;
    start[axis_] += first_;
    for (std::size_t n = 0; n < stores_.size(); ++n) stores_[n]->write(piece.views[n].moved_to(start));
  }

 private:
  std::span<const std::shared_ptr<Store>> stores_;
  int axis_;
  Index first_;
};

class ScanNode final : public LineNode {
 public:
  /// One rank computes a stretch alone.
  ScanNode(ApplicationPtr application, const std::vector<NodePtr>& inputs, int axis, bool backward,
           bool is_stretch)
      : LineNode(std::move(application), inputs[0]->shape(), inputs, axis),
        backward_(backward),
        is_stretch_(is_stretch) {
    const LineOrder theirs = order_of_inputs();
    profile_.lines = theirs.with(own_order());
    const bool in_step = theirs.axis == axis && theirs.backward == backward;
    uncut_ = in_step ? LineOrder{theirs.whole} : theirs;
    if (profile_.lines.is_whole(axis) && !profile_.file_chunk.empty())
      profile_.file_chunk = profile_.lines.grown(profile_.file_chunk, shape());
    for (const NodePtr& input : inputs) cell_bytes_ = std::max(cell_bytes_, size_of(input->type()));
  }

  std::string name() const override { return text("scan(", axes() + axis_, ")"); }
  std::string parameters() const override {
    return text(backward_ ? "backward" : "forward", ", ", application_->parameters);
  }
  std::optional<LineOrder> line_order() const override { return own_order(); }
  void end_pass() const noexcept override { carries_.clear(); }

  Reading reading(std::size_t input) const override {
    return input < operands() && application_->operands[states() + input].role == lookup_role ? Reading::whole
                                                                                              : Reading::once;
  }

  void needs(const Box& box, const Need& need) const override {
    for (std::size_t n = 0; n < operands(); ++n)
      if (reading(n) != Reading::whole) need(*inputs()[n], box);
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    const auto node = std::make_shared<ScanNode>(application_, inputs, axis_, backward_, is_stretch_);
    if (is_stretch_) return node;
    const Index lines = shape().without(axis_).product();
    if (lines > 0 && 2 * lines <= comm::ranks() && length() >= comm::ranks()) return node->in_relay();
    decode_once(inputs, node->profile().lines.is_whole(axis_));
    return std::make_shared<ScanNode>(application_, inputs, axis_, backward_, false);
  }

  void compute(Evaluator& evaluator, const Box& box, std::span<const View> results) const override {
    const Index first = backward_ ? length() - box.stop(axis_) : box.start[axis_],
                stop = first + box.shape[axis_];
    const Box lines = box.with_range(axis_, 0, 1);
    const std::optional<Carry> carry = first > 0 ? carries_.take(lines, first, evaluator) : std::nullopt;
    const Index from = carry ? carry->steps : 0;
    const Coords piece = piece_for(evaluator, steps_of(box, from, stop).shape);
    const Grid bundles(lines, piece, lines.start);
    for (Index n = 0; n < bundles.size(); ++n) {
      std::vector<Cells> state = carry ? carry->state : initial(evaluator, bundles[n]);
      for (Index step = from, next = 0; step < stop; step = next) {
        // What only leads up to the box is kept apart from it where it can be.
        next = std::min(step + piece[axis_], step < first && !uncut_.involves(axis_) ? first : stop);
        advance(evaluator, steps_of(bundles[n], step, next), state, results);
      }
    }
    if (stop == length()) return;
    std::vector<View> last;
    for (const View& result : results) last.push_back(last_row(result));
    carries_.put(lines, stop, last);
  }

 private:
  std::size_t states() const { return application_->results.size(); }
  std::size_t operands() const { return inputs().size() - states(); }

  LineOrder own_order() const {
    LineOrder order{0, axis_, backward_};
    for (const ResultShape& result : application_->results) order.carried_bytes += size_of(result.type);
    return order;
  }

  /// The cells of those steps along the lines of `box`.
  Box steps_of(const Box& box, Index first, Index stop) const {
    return backward_ ? box.with_range(axis_, length() - stop, length() - first)
                     : box.with_range(axis_, first, stop);
  }

  /// At 0 along the axis.
  View last_row(const View& cells) const {
    const Index at = backward_ ? cells.box.start[axis_] : cells.box.stop(axis_) - 1;
    return cells.crop(cells.box.with_range(axis_, at, at + 1))
        .moved_to(cells.box.with_range(axis_, 0, 1).start);
  }

  /// A piece has lines enough for the vectors, and its inputs stay in the cache.
  Coords piece_for(const Evaluator& evaluator, const Coords& shape) const {
    const Index most = std::max<Index>(evaluator.buffer_limit() / cell_bytes_ / std::ssize(inputs()), 1);
    const Index cached = std::min(core_cache_bytes() / 2 / cell_bytes_ / std::ssize(inputs()), most);
    const Index inner = shape.trailing(-1 - axis_, 1).product(), steps = shape[axis_];
    const bool is_whole = uncut_.involves(axis_);
    Coords piece = shape;
    piece[axis_] = 1;
    piece =
        piece_of(piece, uncut_,
                 std::min(std::max({inner, widest_vector, cached / steps}), is_whole ? most / steps : most));
    const Index wanted =
        std::max({cached / piece.product(), shortest_run / inner, 8 * profile().reach[axis_]});
    piece[axis_] = is_whole ? steps : std::clamp<Index>(std::min(wanted, most / piece.product()), 1, steps);
    return piece;
  }

  std::vector<Cells> initial(Evaluator& evaluator, const Box& lines) const {
    std::vector<Cells> state;
    for (const NodePtr& node : std::span(inputs()).last(states())) {
      View& view =
          state.emplace_back(evaluator.get(*node, {lines.start.without(axis_), lines.shape.without(axis_)}))
              .view;
      view = {view.data, view.type, lines, view.strides.with_inserted(axes() + axis_, 1)};
    }
    return state;
  }

  /// Takes the steps of `part`, keeps what `results` want of them, and leaves the state after them.
  void advance(Evaluator& evaluator, const Box& part, std::vector<Cells>& state,
               std::span<const View> results) const {
    const bool is_wanted = results[0].box.contains(part);
    std::vector<Cells> made, pulled;
    std::vector<View> targets, views;
    for (const View& result : results) {
      made.push_back(is_wanted ? Cells{result.crop(part), nullptr} : evaluator.borrow(result.type, part));
      targets.push_back(made.back().view);
    }
    for (const Cells& cells : state) views.push_back(cells.view);
    for (std::size_t n = 0; n < operands(); ++n) {
      const Node& input = *inputs()[n];
      // A chain over whole lines works in one buffer, which has a chance to stay in the cache.
      if (n == 0 && uncut_.involves(axis_) && input.type() == targets[0].type &&
          !evaluator.is_shared(input) && !evaluator.find(input, part)) {
        evaluator.fill(input, views.emplace_back(targets[0]));
        continue;
      }
      views.push_back(pulled
                          .emplace_back(pull(evaluator, input,
                                             reading(n) == Reading::whole ? Box::whole(input.shape()) : part))
                          .view);
    }
    run_steps(evaluator, *application_, {part, axis_, backward_, views, targets, inputs()});
    for (std::size_t n = 0; n < states(); ++n) {
      if (const Box wanted = intersect(part, results[n].box); !is_wanted && !wanted.empty())
        copy(targets[n], results[n].crop(wanted));
      state[n] = {last_row(targets[n]), made[n].buffer};
    }
  }

  /// With too few lines to go round, each rank takes a stretch of all of them, and starts from the state that
  /// the one before has stored. The steps take as long as on one rank, but the result is spread over all.
  NodePtr in_relay() const {
    const int ranks = comm::ranks(), axis = axes() + axis_;
    std::vector<Box> shares;
    for (int rank = 0; rank < ranks; ++rank) {
      const auto cut = [&](int n) { return length() / ranks * n + std::min<Index>(n, length() % ranks); };
      shares.push_back(Box::whole(shape()).with_range(axis, cut(rank), cut(rank + 1)));
    }
    std::vector<std::shared_ptr<Store>> stores;
    comm::together([&] {
      for (const ResultShape& result : application_->results)
        stores.push_back(std::make_shared<Store>(result.type, shape(), listed_distribution(shares)));
    });
    std::vector<NodePtr> own = inputs();
    for (int turn = 0; turn < ranks; ++turn) {
      const int rank = backward_ ? ranks - 1 - turn : turn;
      const Index first = shares[rank].start[axis], stop = shares[rank].stop(axis);
      for (std::size_t n = 0; n < operands(); ++n)
        if (reading(n) != Reading::whole) own[n] = slice(make_array(inputs()[n]), axis, first, stop, 1)->node;
      const auto stretch = std::make_shared<ScanNode>(application_, own, axis_, backward_, true);
      std::vector<Handle> results;
      for (int part = 0; part < std::ssize(stores); ++part)
        results.push_back(make_array(part_of(stretch, part)));
      std::vector<Box> alone(ranks, Box::whole(stretch->shape()).with_range(axis, 0, 0));
      alone[rank] = Box::whole(stretch->shape());
      StretchSink sink(stores, axis, first);
      Pass(results, {.title = "scan", .distribution = listed_distribution(alone)}).run(sink);
      for (std::size_t n = 0; n < states(); ++n)
        own[operands() + n] = at(make_array(stores[n]), axis, backward_ ? first : stop - 1)->node;
    }
    return computed_results(*this, {stores.begin(), stores.end()});
  }

  bool backward_, is_stretch_;
  /// The axes along which the inputs must get a request in one piece.
  LineOrder uncut_;
  Index cell_bytes_ = 1;
  mutable Carries carries_;
};

}  // namespace

std::shared_ptr<const LineNode> scan_node(ApplicationPtr application, const std::vector<NodePtr>& inputs,
                                          int axis, bool backward) {
  return std::make_shared<ScanNode>(std::move(application), inputs, axis, backward, false);
}

}  // namespace slope::detail
