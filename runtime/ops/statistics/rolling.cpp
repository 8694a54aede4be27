// rolling: statistics over a window that moves along one axis.
#include <algorithm>
#include <cmath>

#include "comm/collective.hpp"
#include "core/convert.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "exec/lower.hpp"
#include "graph/edges.hpp"
#include "ops/statistics/accumulator.hpp"
#include "ops/statistics/reduce.hpp"
#include "ops/statistics/retained.hpp"
#include "ops/statistics/wide_windows.hpp"
#include "ops/views/axes.hpp"

namespace slope::detail {
namespace {

/// Fewer neighbouring lines than this fill no vectors, so such lines are copied side by side first.
constexpr Index fewest_lanes = 16;
/// What the lanes of one call may take of the cache.
constexpr Index scratch_bytes = 96 << 10;

/// Slides the window along lines that lie in memory.
class Slider {
 public:
  Slider(Evaluator& evaluator, const Window& window, int axis, const View& cells, const View& out)
      : evaluator_(evaluator), window_(window), axis_(axis), cells_(cells), out_(out) {}

  void run() const {
    const int run_axes = std::min({cells_.dense_axes(), out_.dense_axes(), out_.box.axes() - 1 - axis_});
    out_.box.shape.trailing(run_axes, 1).product() >= fewest_lanes ? slide_in_place(run_axes)
                                                                   : slide_copies();
  }

 private:
  /// The start of one line, or of a stretch of it.
  struct Line {
    const std::byte* cells;
    std::byte* results;
  };

  Index first() const { return out_.box.start[axis_]; }
  Box line_starts() const { return out_.box.with_range(axis_, first(), first() + 1); }

  Line line_at(Coords position) const {
    std::byte* results = out_.at(position);
    position[axis_] -= window_.before;
    return {cells_.at(position), results};
  }

  Cells borrow(Index bytes) const { return evaluator_.borrow(Type::u8, Box::whole({bytes})); }

  Index lanes_for(Index bytes_per_lane) const {
    const Index cached = std::max(scratch_bytes / bytes_per_lane / fewest_lanes, Index{1}) * fewest_lanes;
    return std::clamp<Index>(evaluator_.buffer_limit() / bytes_per_lane, 1, cached);
  }

  void slide_in_place(int run_axes) const {
    const Index count = out_.box.shape[axis_], per_lane = scratch_bytes_per_lane(window_, count),
                most = lanes_for(per_lane);
    const Cells scratch = borrow(most * per_lane);
    for_each_run(line_starts(), run_axes, [&](const Coords& position, Index lines) {
      const Line line = line_at(position);
      for (Index at = 0; at < lines; at += most)
        slide(window_, cells_.type,
              {std::min(most, lines - at), first(), count, line.cells + at * size_of(cells_.type),
               cells_.strides[axis_], line.results + at * size_of(out_.type), out_.strides[axis_]},
              scratch.view.data);
    });
  }

  /// Long lines are cut into stretches of whole blocks, so that even a single line fills the lanes.
  void slide_copies() const {
    const Index count = out_.box.shape[axis_], width = window_.width;
    const Index length =
        round_up(std::clamp(out_.box.cells() / fewest_lanes, width, std::max<Index>(4 * width, 128)), width);
    std::vector<Line> whole, rest;
    for_each_run(line_starts(), 0, [&](const Coords& position, Index) {
      const Line line = line_at(position);
      for (Index at = 0; at < count; at += length)
        (at + length <= count ? whole : rest)
            .push_back({line.cells + at * cells_.strides[axis_] * size_of(cells_.type),
                        line.results + at * out_.strides[axis_] * size_of(out_.type)});
    });
    slide_side_by_side(whole, length);
    slide_side_by_side(rest, count % length);
  }

  void slide_side_by_side(const std::vector<Line>& lines, Index count) const {
    if (lines.empty()) return;
    const Index reach = count + window_.width - 1, per_lane = scratch_bytes_per_lane(window_, count);
    const Index most = std::min(
        lanes_for(per_lane + reach * size_of(cells_.type) + count * size_of(out_.type)), std::ssize(lines));
    const Cells scratch = borrow(most * per_lane), cells = borrow(most * reach * size_of(cells_.type)),
                results = borrow(most * count * size_of(out_.type));
    for (Index at = 0; at < std::ssize(lines); at += most) {
      const Index lanes = std::min(most, std::ssize(lines) - at);
      const Line* some = &lines[at];
      visit_size(size_of(cells_.type), [&]<class Cell>(Cell) {
        auto* to = reinterpret_cast<Cell*>(cells.view.data);
        for (Index n = 0, stride = cells_.strides[axis_]; n < reach; ++n)
          for (Index lane = 0; lane < lanes; ++lane)
            *to++ = reinterpret_cast<const Cell*>(some[lane].cells)[n * stride];
      });
      slide(window_, cells_.type, {lanes, first(), count, cells.view.data, lanes, results.view.data, lanes},
            scratch.view.data);
      visit_size(size_of(out_.type), [&]<class Cell>(Cell) {
        const auto* from = reinterpret_cast<const Cell*>(results.view.data);
        for (Index n = 0, stride = out_.strides[axis_]; n < count; ++n)
          for (Index lane = 0; lane < lanes; ++lane)
            reinterpret_cast<Cell*>(some[lane].results)[n * stride] = *from++;
      });
    }
  }

  Evaluator& evaluator_;
  const Window& window_;
  int axis_;
  const View &cells_, &out_;
};

class RollingNode final : public SharingNode {
 public:
  /// `edges` has a rule for each axis, with constants of the input's type. `is_lowered` says that the input
  /// already retains what the window comes back to.
  RollingNode(const NodePtr& input, int axis, const Window& window, std::vector<Edge> edges, bool is_lowered)
      : SharingNode(result_type(window.kind, input->type()), input->shape(), {input}),
        axis_(axis),
        window_(window),
        edges_(std::move(edges)),
        is_lowered_(is_lowered) {
    profile_.reach[axis] += window.width - 1;
  }

  std::string name() const override { return text("rolling ", name_of(window_.kind)); }
  std::string parameters() const override {
    const Edge& edge = edges_[axis_];
    return text("of ", window_.width, " cells from -", window_.before, " along axis ", axis_, ", at least ",
                window_.min_count, ", with edge rule ", static_cast<int>(edge.rule), " and ", edge.value);
  }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Node& input = *inputs()[0];
    const Grid pieces(out.box, piece_for(out.box.shape, evaluator.buffer_limit()), out.box.start);
    for (Index n = 0; n < pieces.size(); ++n) {
      const Box box = with_halo(pieces[n]);
      const bool is_inside = Box::whole(shape()).contains(box);
      const Cells cells = is_inside ? evaluator.get(input, box) : evaluator.borrow(input.type(), box);
      if (!is_inside) read_padded(evaluator, input, edges_, cells.view);
      const View part = out.crop(pieces[n]);
      Slider(evaluator, window_, axis_, cells.view, part).run();
    }
  }

  void needs(const Box& box, const Need& need) const override {
    for (const Box& source : sources_of(shape(), edges_, with_halo(box))) need(*inputs()[0], source);
  }
  Reading reading(std::size_t /*input*/) const override {
    return is_lowered_ ? Reading::once : Reading::with_halo;
  }

  /// Windows along one axis of one array share what is retained for the widest.
  std::vector<NodePtr> lowered_together(const std::vector<Sibling>& siblings) const override {
    const auto node = [&](std::size_t n) -> const RollingNode& {
      return static_cast<const RollingNode&>(*siblings[n].node);
    };
    std::vector<NodePtr> results(siblings.size());
    for (std::size_t first = 0; first < siblings.size(); ++first) {
      if (results[first]) continue;
      std::vector<std::size_t> alike;
      Index before = 0, after = 0;
      for (std::size_t n = first; n < siblings.size(); ++n) {
        if (siblings[n].inputs != siblings[first].inputs || node(n).axis_ != node(first).axis_) continue;
        alike.push_back(n);
        before = std::max(before, node(n).window_.before);
        after = std::max(after, node(n).window_.width - 1 - node(n).window_.before);
        node(n).check_room();
      }
      const NodePtr& given = siblings[first].inputs[0];
      const NodePtr input =
          node(first).is_lowered_ ? given : retained(given, node(first).axis_, before + after);
      for (const std::size_t n : alike) {
        const RollingNode& own = node(n);
        results[n] = !own.is_lowered_ && needs_marks(*input, own.axis_, own.window_)
                         ? marked_windows(input, own.axis_, own.window_, own.edges_)
                         : std::make_shared<RollingNode>(input, own.axis_, own.window_, own.edges_, true);
      }
    }
    return results;
  }

 private:
  Box with_halo(const Box& box) const {
    const Index start = box.start[axis_] - window_.before;
    return box.with_range(axis_, start, start + box.shape[axis_] + window_.width - 1);
  }

  /// Whole lines where they fit, and else stretches no shorter than the window.
  Coords piece_for(Coords shape, Index room) const {
    const Index cells = room / size_of(inputs()[0]->type());
    const Index length = std::min(shape[axis_], std::max(cells - window_.width, window_.width));
    return contiguous_piece(shape.without(axis_), cells / (length + window_.width - 1))
        .with_inserted(axis_, length);
  }

  /// One line of two widths is the least that a thread holds: as cells, their copy, states and results.
  void check_room() const {
    const Index count = std::min(window_.width, shape()[axis_]);
    const Index bytes = 2 * (window_.width + count) * size_of(inputs()[0]->type()) +
                        scratch_bytes_per_lane(window_, count) + 8 * count;
    // All ranks must fail alike, though they may differ in their threads.
    if (const Index all = comm::max(bytes * settings().threads); all > allowance(Use::work))
      refuse(Use::work, all, text("rolling, with a window of ", window_.width, " for each thread,"));
  }

  int axis_;
  Window window_;
  std::vector<Edge> edges_;
  bool is_lowered_;
};

class Rolling final : public Choice {
 public:
  Rolling(Handle array, int axis, const Window& window)
      : array_(std::move(array)), axis_(axis), window_(window) {}

  Handle statistic(const Statistic& statistic) const override {
    const Type own = array_->node->type(), type = sliding_type(statistic.kind, own);
    std::vector<Edge> edges(array_->node->axes());
    Edge& edge = edges[axis_] = window_.width > 1 ? array_->edges[axis_] : Edge::clamp;
    if (edge.rule == Edge::Rule::constant) {
      const std::optional<Scalar> held = convert(edge.value, own);
      if (!held)
        fail("rolling: the window reads the constant ", edge.value, " past the edge, which ", own,
             " cannot hold; take .as<double>() first, or give another rule");
      edge.value = convert(*held, type).value();
    }
    Window window = window_;
    window.kind = statistic.kind;
    if (edge.rule == Edge::Rule::constant && std::isnan(as_double(edge.value))) {
      // Missing cells count for nothing, so no window need reach farther than the axis is long.
      const Index farthest = std::max<Index>(array_->node->shape()[axis_] - 1, 0);
      window.before = std::min(window_.before, farthest);
      window.width = window.before + 1 + std::min(window_.width - 1 - window_.before, farthest);
    }
    const NodePtr node =
        std::make_shared<RollingNode>(converted(array_, type)->node, axis_, window, edges, false);
    auto result =
        std::make_shared<ArrayData>(*converted(with_node(array_, node), result_type(statistic.kind, own)));
    if (result->labels) result->labels = with_units(result->labels->computed(), array_, statistic.kind);
    return result;
  }

 private:
  Handle array_;
  int axis_;
  Window window_;
};

}  // namespace

ChoicePtr rolling(const Handle& array, const Axis& axis, Index width, const WindowOptions& options) {
  const int place = place_of(array, axis, "rolling");
  // Beyond this the halves of integers could overflow.
  constexpr Index widest_window = Index{1} << 30;
  if (width < 1 || width > widest_window)
    fail("rolling: the width ", width, " must lie from 1 to ", widest_window);
  const Index min_count = options.min_count.value_or(width);
  if (min_count < 0 || min_count > width)
    fail("rolling: a min_count of ", min_count, " must lie from 0 to the width, ", width);
  return std::make_shared<Rolling>(
      array, place, Window{width, options.centred ? width / 2 : width - 1, min_count, Reduction::sum});
}

}  // namespace slope::detail
