#include "ops/statistics/wide_windows.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "exec/crew.hpp"
#include "exec/store.hpp"
#include "graph/edges.hpp"
#include "ops/statistics/accumulator.hpp"

namespace slope::detail {
namespace {

/// Results from one mark to the next. More take less room, but make a thin box compute more than it wants.
constexpr Index spacing = 16;
/// The states of so many lanes, from one mark to the next, stay in the cache.
constexpr Index cached_lanes = 256;
/// A chunk of one width is good enough with so many lanes, and a pass makes none larger than
/// `largest_chunk_bytes`.
constexpr Index ample_lanes = 512, largest_chunk_bytes = 4 << 20;

/// Each block is cut into *segments* of results. The marks have the input's shape, but along the axis two
/// states for each segment: of the block's cells after it, and of the next block's that lie within its first
/// window less one.
class Marking {
 public:
  Marking(const Node& input, int axis, const Window& window, std::vector<Edge> edges)
      : axis(axis),
        window(window),
        folding(window, input.type()),
        length_(input.shape()[axis]),
        per_block_(ceil_div(std::min(window.width, length_), spacing)),
        edges_(std::move(edges)) {}

  Index segment_of(Index result) const {
    return result / window.width * per_block_ + result % window.width / spacing;
  }
  /// Of a segment, or for the one after the last the length of the axis.
  Index start_of(Index segment) const {
    return std::min(segment / per_block_ * window.width + segment % per_block_ * spacing, length_);
  }
  Index rows_per_segment() const { return 2 * folding.state_rows(); }
  Index rows_per_block() const { return per_block_ * rows_per_segment(); }
  Index rows() const { return (segment_of(length_ - 1) + 1) * rows_per_segment(); }

  /// The shape of as many neighbouring lines as a thread takes at once, with a length of 1 up to the axis.
  Coords lines_within(const Coords& shape, const Evaluator& evaluator) const {
    const Index most = evaluator.buffer_limit() / spacing / Index{sizeof(double)};
    return contiguous_piece(shape.trailing(shape.axes() - 1 - axis, 1), std::max<Index>(most, 1))
        .trailing(shape.axes(), 1);
  }

  /// The cells of some lines, dense, with which the windows `first` up to `stop` begin.
  Cells read(Evaluator& evaluator, const Node& input, const Box& lines, Index first, Index stop) const {
    Cells cells =
        evaluator.borrow(input.type(), lines.with_range(axis, first - window.before, stop - window.before));
    read_padded(evaluator, input, edges_, cells.view);
    return cells;
  }

  /// Makes one block's marks of some lines.
  void mark(Evaluator& evaluator, const Node& input, const Box& part, Store& marks) const {
    const Index lanes = part.cells() / part.shape[axis], row_bytes = lanes * size_of(input.type());
    const Index first = part.start[axis] / rows_per_segment(), stop = part.stop(axis) / rows_per_segment();
    const Index end = start_of(first) + window.width;
    const Cells state = evaluator.borrow(Type::u64, part.with_range(axis, 0, folding.state_rows()));
    const auto fold = [&](Index from, Index to, bool backwards) {
      if (from >= to) return;
      const Cells cells = read(evaluator, input, part, from, to);
      for (Index n = 0; n < to - from; ++n)
        folding.add(state.view.data, state.view.data,
                    cells.view.data + (backwards ? to - from - 1 - n : n) * row_bytes, lanes);
      evaluator.forget();
      Exchange::poll_current();
    };
    const auto keep = [&](Index segment, Index which) {
      Coords place = part.start;
      place[axis] = segment * rows_per_segment() + which * folding.state_rows();
      marks.write(state.view.moved_to(place));
    };
    folding.clear(state.view.data, lanes);
    for (Index segment = stop - 1, done = end; segment >= first; keep(segment--, 0))
      for (const Index goal = start_of(segment + 1); done > goal; done = std::max(done - spacing, goal))
        fold(std::max(done - spacing, goal), done, true);
    folding.clear(state.view.data, lanes);
    for (Index segment = first, done = end; segment < stop; keep(segment++, 1)) {
      const Index goal = std::max(start_of(segment) + window.width - 1, end);
      fold(std::exchange(done, goal), goal, false);
    }
  }

  int axis;
  Window window;
  Folding folding;

 private:
  Index length_, per_block_;
  std::vector<Edge> edges_;
};

class MarkedWindows final : public Node {
 public:
  MarkedWindows(const std::vector<NodePtr>& inputs, Marking marking)
      : Node(result_type(marking.window.kind, inputs[0]->type()), inputs[0]->shape(), inputs),
        marking_(std::move(marking)) {
    profile_.reach[marking_.axis] += spacing;
    // The marks are likely to lie in one, if the input does not.
    profile_.from_file = true;
  }

  std::string name() const override { return text("rolling ", name_of(marking_.window.kind)); }

  void fill(Evaluator& evaluator, const View& out) const override {
    const int axis = marking_.axis;
    Coords lines = marking_.lines_within(out.box.shape, evaluator);
    lines[axis] = out.box.shape[axis];
    const Grid parts(out.box, lines, out.box.start);
    for (Index n = 0; n < parts.size(); ++n)
      for (Index segment = marking_.segment_of(out.box.start[axis]);
           marking_.start_of(segment) < out.box.stop(axis); ++segment)
        fill_segment(evaluator, segment, out.crop(parts[n]));
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<MarkedWindows>(inputs, marking_);
  }

 private:
  void fill_segment(Evaluator& evaluator, Index segment, const View& out) const {
    const int axis = marking_.axis;
    const Folding& folding = marking_.folding;
    const Node& input = *inputs()[0];
    const Index width = marking_.window.width, start = marking_.start_of(segment),
                end = marking_.start_of(segment + 1);
    const Index first = std::max(start, out.box.start[axis]), stop = std::min(end, out.box.stop(axis));
    const Index lanes = out.box.cells() / out.box.shape[axis], rows = marking_.rows_per_segment();
    const Cells leaving = marking_.read(evaluator, input, out.box, first, end);
    const Cells entering = marking_.read(evaluator, input, out.box, start + width - 1, stop + width - 1);
    const Cells marks =
        evaluator.borrow(Type::u64, out.box.with_range(axis, segment * rows, (segment + 1) * rows));
    evaluator.fill(*inputs()[1], marks.view);
    const Cells results = evaluator.borrow(type(), out.box.with_range(axis, first, stop));
    const Index state_words = folding.state_rows() * std::min(lanes, cached_lanes);
    const Cells states = evaluator.borrow(Type::u64, Box::whole({(spacing + 1) * state_words}));
    const auto state = [&](Index result) {
      return states.view.data + (result - start) * state_words * sizeof(Index);
    };

    for (Index at = 0; at < lanes; at += cached_lanes) {
      const Index count = std::min(cached_lanes, lanes - at);
      const auto row_of = [&](const Cells& cells, Index row) {
        return cells.view.data + (row * lanes + at) * size_of(cells.view.type);
      };
      std::byte* running = state(end);
      const auto resume = [&](Index which) {
        for (Index row = 0; row < folding.state_rows(); ++row)
          std::memcpy(running + row * count * sizeof(Index),
                      row_of(marks, which * folding.state_rows() + row), count * sizeof(Index));
      };
      resume(0);
      for (Index n = end - 1; n >= first; --n)
        folding.add(state(n + 1), state(n), row_of(leaving, n - first), count);
      resume(1);
      for (Index n = start; n < stop; ++n) {
        // The first window of a block lies wholly within it.
        if (n % width != 0) folding.add(running, running, row_of(entering, n - start), count);
        if (n >= first) folding.finish(state(n), running, row_of(results, n - first), count);
      }
    }
    copy(results.view, out.crop(results.view.box));
  }

  Marking marking_;
};

}  // namespace

bool needs_marks(const Node& input, int axis, const Window& window) {
  const Coords& shape = input.shape();
  // Chunks that must be decoded are retained, or hold whole lines.
  if (input.profile().whole_chunks || window.width <= 4 * spacing || shape.product() == 0) return false;
  const Index room = std::min(comm::min(allowance(Use::work) / settings().threads) / 4, largest_chunk_bytes);
  const Index fitting = room / std::min(window.width, shape[axis]) / Index{sizeof(double)};
  return fitting < ample_lanes &&
         shape.trailing(shape.axes() - 1 - axis, 1).product() > std::max(2 * fitting, spacing);
}

NodePtr marked_windows(const NodePtr& input, int axis, const Window& window, const std::vector<Edge>& edges) {
  const Marking marking(*input, axis, window, edges);
  Coords shape = input->shape(), block = Coords::all(shape.axes(), 1);
  shape[axis] = marking.rows();
  block[axis] = marking.rows_per_block();
  std::shared_ptr<Store> marks;
  comm::together([&] {
    marks = std::make_shared<Store>(Type::u64, shape,
                                    bisected_distribution(shape, comm::ranks(), {block, {}, {}}));
  });
  OpenGraph graph({make_array(input)}, "rolling");
  Coords part = marking.lines_within(shape, Evaluator(nullptr, graph.survey().depth));
  part[axis] = spacing;
  graph.begin({settings().threads, Box::whole(input->shape()), part, input->profile().reach});
  part[axis] = block[axis];
  const Grid parts = marks->share().empty() ? Grid() : Grid(marks->share(), part);
  Crew(graph).run(parts.size(), [&](Index n, Evaluator& evaluator, int) {
    marking.mark(evaluator, *graph.roots()[0], parts[n], *marks);
  });
  return std::make_shared<MarkedWindows>(std::vector<NodePtr>{input, marks}, marking);
}

}  // namespace slope::detail
