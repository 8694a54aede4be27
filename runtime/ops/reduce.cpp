// Reductions: the built-ins over all cells and along an axis, and those with a UDF.
#include <algorithm>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "exec/pass.hpp"
#include "exec/store.hpp"
#include "exec/table.hpp"
#include "ops/accumulator.hpp"
#include "ops/cell_guard.hpp"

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

void reduce_in_one_pass(const Handle& array, Reduction reduction, std::optional<int> axis, void* results) {
  const Node& input = *array->node;
  Gathering sink(input, reduction, axis);
  Pass({array}, {.title = "reduce", .by_tile = true}).run(sink);
  sink.finish(axis ? input.shape()[*axis] : input.shape().product(), results);
}

/// A node whose cells each stand for one line of its first input.
class LineNode : public Node {
 public:
  void needs(const Box& box, const Need& need) const override { need(*inputs()[0], lines_of(box)); }

 protected:
  LineNode(Type type, const std::vector<NodePtr>& inputs, int axis)
      : Node(type, inputs[0]->shape().without(axis), inputs), axis_(axis) {
    const Profile& theirs = inputs[0]->profile();
    profile_.reach = theirs.reach.without(axis);
    profile_.file_chunk = theirs.file_chunk.empty() ? Coords{} : theirs.file_chunk.without(axis);
    profile_.whole_chunks = theirs.whole_chunks && axes() > 0;
  }

  Index length() const { return inputs()[0]->shape()[axis_]; }
  Box lines_of(const Box& box) const {
    return {box.start.with_inserted(axis_, 0), box.shape.with_inserted(axis_, length())};
  }

  /// Lines cross a file's chunks, and when the reader cannot keep all that one line crosses, every tile
  /// would decode them again. One copy of the input costs less.
  NodePtr decoded_once(const NodePtr& input) const {
    const Profile& theirs = input->profile();
    if (!theirs.whole_chunks) return input;
    const Index crossed = theirs.file_chunk.without(axis_).product() * length() * size_of(input->type());
    return crossed > std::min<Index>(allowance(Use::decoded) / 4, 16 << 20) ? materialise(make_array(input))
                                                                            : input;
  }

  /// Calls `body` for pieces of `box` of at most `cells` cells.
  template <class Body>
  static void in_pieces(const Box& box, Index cells, Body&& body) {
    const Grid pieces(box, contiguous_piece(box.shape, cells), box.start);
    for (Index n = 0; n < pieces.size(); ++n) body(pieces[n]);
  }

  int axis_;
};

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
    reduce_in_one_pass(make_array(inputs[0]), reduction_, axis_, held->cells.data());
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

/// Its first operand is whole lines. The others have the shape of the result.
class WithUdf final : public LineNode {
 public:
  WithUdf(ApplicationPtr application, const std::vector<NodePtr>& inputs, int axis)
      : LineNode(application->results[0].type, inputs, axis), application_(std::move(application)) {}

  std::string name() const override { return text("reduce(", axis_, ")"); }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Index line_bytes = std::max<Index>(length(), 1) * size_of(inputs()[0]->type());
    const Index room = allowance(Use::work) / settings().threads / 2;
    if (line_bytes > room)
      refuse(Use::work, 2 * settings().threads * line_bytes, text(name(), ", with a line for each thread,"));
    const Index bytes = std::clamp<Index>(
        1024 * line_bytes, std::min<Index>(256 << 10, evaluator.buffer_limit()), evaluator.buffer_limit());
    in_pieces(out.box, bytes / line_bytes,
              [&](const Box& piece) { reduce_lines(evaluator, out.crop(piece)); });
  }

  Reading reading(std::size_t input) const override {
    return application_->operands[input].role == lookup_role ? Reading::whole : Reading::once;
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    inputs[0] = decoded_once(inputs[0]);
    return std::make_shared<WithUdf>(application_, inputs, axis_);
  }

 private:
  /// The lines of one row of the result, each of them contiguous.
  View row_of_lines(const View& lines, const Coords& position, const View& room) const {
    const Coords strides = lines.strides.without(axis_).trailing(1, 0);
    const View row{
        lines.at(position.with_inserted(axis_, 0)), lines.type, room.box, {strides[0], lines.strides[axis_]}};
    if (row.strides[1] == 1) return row;
    // A few lines at a time, so that both sides of the transposition stay in the cache.
    for (Index first = 0; first < length(); first += 256) {
      const Box part = room.box.with_range(1, first, std::min(first + 256, length()));
      copy_strided(row.crop(part), {1, 1}, room.crop(part));
    }
    return room;
  }

  void reduce_lines(Evaluator& evaluator, const View& out) const {
    const Node& input = *inputs()[0];
    const Cells lines = length() > 0 ? evaluator.get(input, lines_of(out.box))
                                     : evaluator.borrow(input.type(), lines_of(out.box));
    const Cells room = evaluator.borrow(input.type(), Box::whole({out.box.trailing(1).shape[0], length()}));
    std::vector<Cells> others;
    std::deque<CellGuard> guards;
    for (std::size_t n = 1; n < inputs().size(); ++n) {
      const Node& other = *inputs()[n];
      others.push_back(evaluator.get(
          other, reading(n) == Reading::whole ? Box::whole(other.shape()) : out.box.trailing(other.axes())));
      guards.emplace_back(evaluator, *application_, n, other, others.back().view);
    }
    std::vector<Plane> planes(inputs().size() + 1);
    Tile tile = application_->blank_tile();
    tile.inputs = planes.data();
    tile.outputs = &planes.back();
    for_each_row(out.box, [&](const Coords& position, Index count) {
      const View row = row_of_lines(lines.view, position, room.view);
      planes[0].data = row.data;
      planes[0].stride = {row.strides[0]};
      planes[0].extent = {length()};
      for (std::size_t n = 0; n < guards.size(); ++n) planes[n + 1] = guards[n].start_row(position);
      planes.back() = plane_of(out, position);
      tile.start = position.trailing(max_axes, 0);
      tile.shape[-1] = count;
      application_->udf().checked(tile);
    });
    evaluator.counters.cells_computed += out.box.cells();
  }

  ApplicationPtr application_;
};

}  // namespace

Scalar reduce(const Handle& array, Reduction reduction) {
  alignas(8) std::byte result[8];
  reduce_in_one_pass(array, reduction, std::nullopt, result);
  return scalar_at(result_type(reduction, array->node->type()), result);
}

Handle reduce(const Handle& array, Reduction reduction, int axis) {
  axis = resolve_axis(axis, array->node->axes(), "a reduction");
  return without_axis(result_of({array}, array->node), axis, std::nullopt,
                      std::make_shared<BuiltIn>(array->node, reduction, axis));
}

Handle reduce(int axis, Call call) {
  const NodePtr input = call.arrays[0]->node;
  axis = resolve_axis(axis, input->axes(), "reduce");
  if (call.udf.roles.find(line_role, 1) != std::string::npos)
    fail("reduce: only the first array is passed as lines; pass others as a Lookup");
  const Coords shape = input->shape().without(axis);
  const ApplicationPtr application = make_application(std::move(call.udf), call.arrays, shape);
  const NodePtr node = std::make_shared<WithUdf>(application, operand_nodes(*application, call.arrays), axis);
  return without_axis(result_of(call.arrays, input), axis, std::nullopt, node);
}

}  // namespace slope::detail
