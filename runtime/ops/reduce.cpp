// The built-in reductions, over all cells and along an axis.
#include "ops/reduce.hpp"

#include <algorithm>
#include <deque>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "exec/pass.hpp"
#include "exec/table.hpp"
#include "graph/evaluator.hpp"
#include "ops/accumulator.hpp"
#include "ops/application.hpp"
#include "ops/line_node.hpp"

namespace slope::detail {
namespace {

/// Which slot each cell of an input goes to: its position within `kept`, with strides of 0 along the axes
/// that are reduced.
struct Slots {
  Slots(const Box& box, std::optional<int> axis) : kept(box) {
    for (int n = 0; n < box.axes(); ++n)
      if (!axis || n == *axis) kept.shape[n] = 1;
    strides = row_major_strides(kept.shape);
    for (int n = 0; n < box.axes(); ++n)
      if (kept.shape[n] == 1) strides[n] = 0;
  }

  Index at(const Coords& position) const {
    Index slot = 0;
    for (int axis = 0; axis < position.axes(); ++axis)
      slot += (position[axis] - kept.start[axis]) * strides[axis];
    return slot;
  }

  void add(Accumulator& accumulator, const View& cells) const {
    // A run is as many trailing axes as are contiguous, and either all reduced or all kept.
    const int axes = cells.box.axes();
    int run_axes = 0;
    std::optional<bool> along;
    for (Index run = 1; run_axes < cells.dense_axes(); run *= cells.box.shape[axes - ++run_axes]) {
      const int axis = axes - 1 - run_axes;
      if (cells.box.shape[axis] == 1) continue;
      if (!along) along = strides[axis] == 0;
      if (strides[axis] != (*along ? 0 : run)) break;
    }
    for_each_run(cells.box, run_axes, [&](const Coords& position, Index count) {
      along.value_or(true) ? accumulator.add_along(at(position), cells.at(position), count)
                           : accumulator.add_across(at(position), cells.at(position), count);
    });
  }

  Box kept;
  Coords strides;
};

/// Each thread accumulates the whole result from whatever tiles come its way.
class Gathering final : public Sink {
 public:
  Gathering(const Node& input, Reduction reduction, std::optional<int> axis)
      : input_(input),
        reduction_(reduction),
        slots_(Box::whole(input.shape()), axis),
        parts_(settings().threads) {}

  void take(const Piece& piece) override { slots_.add(part(piece.thread), piece.views[0]); }

  bool take_constant(const Box& box, std::span<const Scalar> values, int thread) override {
    Box targets = box;
    for (int axis = 0; axis < box.axes(); ++axis)
      if (slots_.strides[axis] == 0) targets.shape[axis] = 1;
    for_each_run(targets, 0, [&](const Coords& position, Index) {
      part(thread).add_repeated(slots_.at(position), values[0], box.cells() / targets.cells());
    });
    return true;
  }

  /// Collective.
  void finish(Index length, void* results) {
    part(0);
    for (; parts_.size() > 1; parts_.pop_back())
      if (parts_.back()) parts_[0]->merge(parts_.back()->serialise());
    if (comm::ranks() > 1) {
      const std::string all =
          comm::all_reduce(parts_[0]->serialise(), [&](const std::string&, const std::string& theirs) {
            parts_[0]->merge(theirs);
            return parts_[0]->serialise();
          });
      parts_[0] = nullptr;
      part(0).merge(all);
    }
    parts_[0]->finish(0, slots_.kept.cells(), length, results);
  }

 private:
  Accumulator& part(int thread) {
    if (!parts_[thread]) parts_[thread] = make_accumulator(reduction_, input_.type(), slots_.kept.cells());
    return *parts_[thread];
  }

  const Node& input_;
  Reduction reduction_;
  Slots slots_;
  std::vector<std::unique_ptr<Accumulator>> parts_;
};

class Several final : public Sink {
 public:
  void take(const Piece& piece) override {
    for (Gathering& sink : sinks) sink.take(piece);
  }

  bool take_constant(const Box& box, std::span<const Scalar> values, int thread) override {
    for (Gathering& sink : sinks) sink.take_constant(box, values, thread);
    return true;
  }

  std::deque<Gathering> sinks;
};

void gather(const Handle& array, Sink& sink) {
  Pass({array}, {.title = "reduce", .by_tile = true}).run(sink);
}

class BuiltIn final : public LineNode {
 public:
  BuiltIn(const NodePtr& input, Reduction reduction, int axis)
      : LineNode(result_type(reduction, input->type()), {input}, axis), reduction_(reduction) {}

  std::string name() const override {
    constexpr const char* names[] = {"sum", "mean", "min", "max", "count"};
    return text(names[static_cast<int>(reduction_)], "(", axis_, ")");
  }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Node& input = *inputs()[0];
    // The slots and a slab of the input share the core's cache.
    const Index bytes = std::min<Index>(evaluator.buffer_limit(), 384 << 10);
    in_pieces(out.box, bytes / Accumulator::bytes_per_slot, [&](const Box& piece) {
      const Slots slots(lines_of(piece), axis_);
      const auto accumulator = make_accumulator(reduction_, input.type(), piece.cells());
      in_pieces(lines_of(piece), bytes / size_of(input.type()),
                [&](const Box& slab) { slots.add(*accumulator, evaluator.get(input, slab).view); });
      Index first = 0;
      for_each_row(piece, [&](const Coords& position, Index count) {
        accumulator->finish(std::exchange(first, first + count), count, length(), out.at(position));
      });
    });
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    if (!worth_one_pass(*inputs[0]))
      return std::make_shared<BuiltIn>(decoded_once(inputs[0]), reduction_, axis_);
    struct Held {
      std::optional<Reservation> claim;
      Buffer cells;
    };
    const Index bytes = shape().product() * size_of(type());
    const auto held = std::make_shared<Held>(Held{Reservation::attempt(bytes), Buffer(bytes)});
    Gathering sink(*inputs[0], reduction_, axis_);
    gather(make_array(inputs[0]), sink);
    sink.finish(length(), held->cells.data());
    return std::make_shared<Table>(type(), shape(), held->cells.data(), held);
  }

 private:
  /// Splitting the result leaves too little for each thread when it is small, decodes chunks again, and
  /// fetches an input that other ranks hold. Then the input is split instead, if the slots fit.
  bool worth_one_pass(const Node& input) const {
    const Index slots = shape().product(), threads = comm::max(settings().threads),
                workers = threads * comm::ranks();
    if (slots == 0 || length() < 4 * threads ||
        slots > allowance(Use::work) / Accumulator::bytes_per_slot / (threads + 3))
      return false;
    const bool spread = comm::ranks() > 1 && input.profile().distribution != nullptr;
    return slots < 8192 * workers || (length() >= 16 * workers &&
                                      (input.profile().whole_chunks || spread || input.profile().background));
  }

  Reduction reduction_;
};

}  // namespace

std::vector<Scalar> reduce_together(const Handle& array, const std::vector<Reduction>& reductions) {
  const Node& input = *array->node;
  Several all;
  for (const Reduction reduction : reductions) all.sinks.emplace_back(input, reduction, std::nullopt);
  gather(array, all);
  std::vector<Scalar> results;
  for (std::size_t n = 0; n < reductions.size(); ++n) {
    alignas(8) std::byte result[8];
    all.sinks[n].finish(input.shape().product(), result);
    results.push_back(scalar_at(result_type(reductions[n], input.type()), result));
  }
  return results;
}

Scalar reduce(const Handle& array, Reduction reduction) { return reduce_together(array, {reduction})[0]; }

Handle reduce(const Handle& array, Reduction reduction, int axis) {
  axis = resolve_axis(axis, array->node->axes(), "a reduction");
  return without_axis(result_of({array}, array->node), axis, std::nullopt,
                      std::make_shared<BuiltIn>(array->node, reduction, axis));
}

}  // namespace slope::detail
