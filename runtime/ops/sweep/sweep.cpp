// Sweeps: a UDF applied in place, in row-major order or its reverse.
#include <algorithm>
#include <slope/detail/operations.hpp>
#include <thread>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "core/threads.hpp"
#include "exec/open_graph.hpp"
#include "exec/progress.hpp"
#include "exec/report.hpp"
#include "exec/table.hpp"
#include "graph/checking.hpp"
#include "kernel/check.hpp"
#include "ops/sweep/band.hpp"
#include "ops/sweep/wavefront.hpp"
#include "ops/views/matching.hpp"

namespace slope::detail {
namespace {

constexpr Index all_done = INT64_MAX;

/// The most cells of which a check keeps a copy.
constexpr Index longest_checked_part = 1 << 12;

/// Shares of whole rows, so that the ranks follow each other in the order of the sweep.
DistributionPtr slabs(const Coords& shape) {
  Coords required = shape;
  required[0] = 1;
  return bisected_distribution(shape, comm::ranks(), {required, {}, {}});
}

/// The array's own store if nothing else can see it and its shares are slabs, or else a copy.
std::shared_ptr<Store> store_to_update(const Handle& array) {
  const NodePtr& node = array->node;
  const DistributionPtr shares = node->axes() > 0 ? slabs(node->shape()) : nullptr;
  const auto store = is_cached(*node) && array.use_count() == 1 && node.use_count() == 1
                         ? std::static_pointer_cast<const Store>(node)
                         : nullptr;
  const bool usable = store && (!shares || store->share() == shares->share(comm::rank()));
  return comm::min(usable ? 1 : 0) == 1 ? std::const_pointer_cast<Store>(store) : materialise(array, shares);
}

class Sweep {
 public:
  Sweep(const Application& application, Store& store, const OpenGraph& graph, bool backward)
      : application_(application),
        store_(store),
        graph_(graph),
        backward_(backward),
        front_(store.shape(), backward),
        progress_bar_("sweep", store.share().cells(),
                      static_cast<double>(size_of(store.type()) * comm::ranks())) {
    const bool bounded = application.path != Path::checked;
    unchecked_ = !bounded                                 ? nullptr
                 : application.udf().unchecked != nullptr ? application.udf().unchecked
                                                          : application.kernel->sweep;
    if (unchecked_ != nullptr && application.kernel->exact) level_ = check_level();
    Index cell_bytes = store.memory() ? 0 : size_of(store.type());
    for (std::size_t n = 1; n < application.operands.size(); ++n)
      if (application.operands[n].role != lookup_role) cell_bytes += size_of(application.operands[n].type);
    window_cells_ = cell_bytes == 0 ? INT64_MAX : allowance(Use::work) / 2 / cell_bytes;

    const Operand& own = application.operands[0];
    const Index workers = comm::sum(settings().threads);
    independent_rows_ = bounded && store.axes() > 0 && own.halo.width(0) == 0;
    if (!bounded || store.axes() < 2 || comm::min(window_cells_) < store.shape().without(0).product()) return;
    // When axis 1 wraps, the start of a row needs the end of the row before it.
    if (!independent_rows_ && own.halo.width(1) > 0 && own.edges[1].rule == Edge::Rule::wrap) return;
    in_bands_ = unchecked_ != nullptr && application.kernel->skewed != nullptr && store.axes() == 2;
    const Index skew = independent_rows_ ? 0 : std::max(own.halo.before[1], own.halo.after[1]);
    front_ = Wavefront(store.shape(), backward, in_bands_ ? application.kernel->skew : skew, workers);
  }

  /// Returns the cells of this rank that changed.
  Index run(Exchange* exchange, Counters& counters) {
    exchange_ = exchange;
    // Whatever happens here, the ranks that come later must not wait for ever.
    const std::shared_ptr<void> finished(nullptr, [&](void*) { announce(all_done); });
    const Box& share = store_.share();
    if (share.empty()) return 0;
    const Grid windows(share, contiguous_piece(share.shape, window_cells_), share.start);
    for (Index n = 0; n < windows.size(); ++n)
      sweep_window(windows[backward_ ? windows.size() - 1 - n : n], n + 1 == windows.size(), counters);
    return changed_;
  }

 private:
  /// The cells of all arrays for a contiguous part of this rank's share.
  struct Window {
    Box box;
    std::vector<Cells> cells;
    Wavefront::Range strips;
    /// How many rows each strip has done.
    std::vector<std::atomic<Index>> rows_done;
  };

  void announce(Index strips) const {
    if (exchange_ != nullptr) exchange_->announce(strips);
  }

  void pause() const {
    if (exchange_ != nullptr) exchange_->poll();
    std::this_thread::yield();
  }

  /// The rank before this one has itself waited for those before it.
  void wait_for_earlier_ranks(Index strip) {
    if (exchange_ == nullptr || independent_rows_ || store_.axes() == 0) return;
    const Box& share = store_.share();
    const Index row = backward_ ? share.stop(0) : share.start[0] - 1;
    for (const int rank : store_.profile().distribution->owners(share.with_range(0, row, row + 1)))
      for (Index seen = earlier_done_; seen <= strip; seen = earlier_done_ = exchange_->progress_of(rank))
        pause();
  }

  Cells load(Evaluator& evaluator, std::size_t input, const Box& box) const {
    const Node& node = *graph_.roots()[input];
    const Operand& operand = application_.operands[input];
    const Box whole = Box::whole(node.shape());
    if (operand.role == lookup_role) return {*node.peek(whole), nullptr};
    if (input == 0) return evaluator.get(node, box);
    const Box wanted = intersect(box.trailing(node.axes()).grown(operand.halo), whole);
    if (auto found = evaluator.find(node, wanted)) return *found;
    Cells cells = evaluator.borrow(node.type(), wanted);
    const Grid pieces(wanted,
                      contiguous_piece(wanted.shape, std::min<Index>(evaluator.buffer_limit() / 8, 1 << 18)),
                      wanted.start);
    for (Index n = 0; n < pieces.size(); ++n) {
      evaluator.fill(node, cells.view.crop(pieces[n]));
      evaluator.forget();
    }
    return cells;
  }

  void sweep_window(const Box& box, bool last, Counters& counters) {
    Evaluator loader(&graph_.survey().shared, graph_.survey().depth);
    const Wavefront::Range strips = front_.strips_of(box);
    Window window{box, {}, strips, std::vector<std::atomic<Index>>(strips.stop - strips.first)};
    for (std::size_t n = 0; n < application_.operands.size(); ++n)
      window.cells.push_back(load(loader, n, box));

    const Index threads = std::min<Index>(settings().threads, strips.stop - strips.first);
    std::vector<Counters> each(threads);
    std::atomic<Index> next = strips.first;
    std::atomic<int> busy = 0;
    parallel_for(
        threads,
        [&](Index n, int) {
          Evaluator evaluator(&graph_.survey().shared, graph_.survey().depth);
          ++busy;
          try {
            const Stopwatch watch(evaluator.counters.busy_ns);
            for (Index strip = 0; !failed_ && (strip = next++) < strips.stop;)
              sweep_strip(evaluator, window, strip, last && store_.memory());
          } catch (...) {
            if (!failed_.exchange(true)) error_ = std::current_exception();
          }
          each[n] = evaluator.counters;
          --busy;
        },
        [&] {
          while (busy > 0 || (!failed_ && next < strips.stop)) pause();
        });
    if (error_) std::rethrow_exception(error_);
    if (!store_.memory()) store_.write(window.cells[0].view);
    for (const Counters& more : each) counters += more;
    counters += loader.counters;
  }

  void sweep_strip(Evaluator& evaluator, Window& window, Index strip, bool announces) {
    {
      const Stopwatch watch(evaluator.counters.exchange_ns);
      wait_for_earlier_ranks(strip);
    }
    // The guards are new for each strip, because the blocks that they fetch are only good for one.
    std::deque<CellGuard> guards;
    for (std::size_t n = 0; n < window.cells.size(); ++n)
      guards.emplace_back(evaluator, application_, n, *graph_.roots()[n], window.cells[n].view);
    std::vector<Plane> planes(guards.size());
    Index changed = 0, cells = 0;
    Sampler& sampler = Sampler::of(application_.kernel);
    Tile tile = application_.blank_tile();
    tile.inputs = planes.data();
    tile.tally = &changed;
    tile.step[-1] = backward_ ? -1 : 1;

    const Index number = strip - window.strips.first;
    const auto wait_for_strip_before = [&](Index rows) {
      while (number > 0 && window.rows_done[number - 1].load(std::memory_order_acquire) < rows && !failed_)
        pause();
      return !failed_;
    };
    const Box inside = inner_box(window);
    const Wavefront::Range rows = front_.rows_of(window.box, strip);
    std::optional<Band> band;
    if (in_bands_) band.emplace(evaluator, application_, window.cells, backward_);
    for (Index row = rows.first; row < rows.stop;) {
      // Rows go in bands, so that the threads seldom touch each other's counters.
      const Index band_end = std::min(row + sweep_rows, rows.stop);
      if (!wait_for_strip_before(band_end)) return;
      std::vector<Box> segments;
      for (; row < band_end; ++row)
        cells += segments.emplace_back(front_.segment(window.box, strip, row)).cells();
      const auto one_by_one = [&](const Box& segment) {
        sweep_segment(tile, planes, guards, segment, inside, sampler);
      };
      if (band)
        changed += sweep_band(*band, segments, inside, sampler, one_by_one);
      else
        std::ranges::for_each(segments, one_by_one);
      window.rows_done[number].store(row, std::memory_order_release);
      evaluator.counters.cells_computed += cells;
      progress_bar_.advance(std::exchange(cells, 0));
      if (exchange_ != nullptr) exchange_->poll();
    }
    if (!wait_for_strip_before(all_done)) return;
    changed_ += changed;
    if (announces) announce(strip + 1);
    window.rows_done[number].store(all_done, std::memory_order_release);
  }

  /// Sweeps in vectors the largest parallelogram that rows of `segments` have within `inside`, and the other
  /// cells one by one. Returns how many of the former changed.
  Index sweep_band(Band& band, std::span<const Box> segments, const Box& inside, Sampler& sampler,
                   const std::function<void(const Box&)>& one_by_one) const {
    const auto is_inside = [&](const Box& segment) {
      return segment.start[0] >= inside.start[0] && segment.start[0] < inside.stop(0);
    };
    for (; !segments.empty() && !is_inside(segments[0]); segments = segments.subspan(1))
      one_by_one(segments[0]);
    const Index rows = std::ranges::count_if(segments, is_inside) / (sweep_rows / 2) * (sweep_rows / 2);
    const Index skew = application_.kernel->skew,
                top = rows == 0 ? 0 : segments[backward_ ? rows - 1 : 0].start[0];
    // The columns of the topmost row.
    Index first = INT64_MIN, stop = INT64_MAX;
    const auto lag = [&](const Box& segment) { return skew * (segment.start[0] - top); };
    for (const Box& segment : segments.first(rows)) {
      first = std::max(first, std::max(segment.start[1], inside.start[1] + band.margin()) + lag(segment));
      stop = std::min(stop, std::min(segment.stop(1), inside.stop(1) - band.margin()) + lag(segment));
    }
    if (rows == 0 || stop - first < sweep_rows) return std::ranges::for_each(segments, one_by_one), 0;

    const auto sweep_ends = [&](bool left) {
      for (const Box& segment : segments.first(rows))
        one_by_one(left ? segment.with_range(1, segment.start[1], first - lag(segment))
                        : segment.with_range(1, stop - lag(segment), segment.stop(1)));
    };
    sweep_ends(!backward_);
    // When a check is due, the first turns also go one by one, which is checked in its turn.
    const bool is_due = level_ == CheckLevel::sample &&
                        sampler.count(rows * (stop - first) * size_of(store_.type()) / 4) &&
                        !sampler.pick(segments[0], {}, true).empty();
    const Index checked = is_due                                                       ? 2
                          : level_ == CheckLevel::none || level_ == CheckLevel::sample ? 0
                                                                                       : stop - first;
    band.check({top, backward_ ? stop - checked : first}, rows, checked,
               [&](Index row, Index from, Index to) { one_by_one({{row, from}, {1, to - from}}); });
    const Index changed =
        band.sweep({top, backward_ ? first : first + checked}, rows, stop - first - checked);
    sweep_ends(backward_);
    std::ranges::for_each(segments.subspan(rows), one_by_one);
    return changed;
  }

  /// The cells whose reads all fall in the window, and so need no checks.
  Box inner_box(const Window& window) const {
    Box inside = window.box;
    if (unchecked_ == nullptr) inside.shape = Coords::all(inside.axes(), 0);
    for (std::size_t n = 0; n < window.cells.size(); ++n) {
      const Operand& operand = application_.operands[n];
      const Box& held = window.cells[n].view.box;
      for (int axis = -held.axes(); axis < 0 && operand.role != lookup_role; ++axis)
        inside = inside.with_range(axis,
                                   std::max(inside.start[axis], held.start[axis] + operand.halo.before[axis]),
                                   std::min(inside.stop(axis), held.stop(axis) - operand.halo.after[axis]));
    }
    return inside;
  }

  /// The parts of a row within `inside` at which generated code is checked, in the order of the sweep.
  std::vector<Box> parts_to_check(const Coords& position, Index first, Index stop, const Box& inside,
                                  Sampler& sampler) const {
    if (level_ == CheckLevel::none || first >= stop) return {};
    Sampler::Ends ends;
    const int axes = inside.axes();
    for (int axis = 0; axis + 1 < axes; ++axis)
      ends.add(axis, position[axis] == inside.start[axis], position[axis] + 1 == inside.stop(axis));
    ends.add(axes - 1, first == inside.start[-1], stop == inside.stop(-1));
    if (level_ == CheckLevel::sample && !sampler.count((stop - first) * size_of(store_.type())) &&
        !ends.hold_corner(axes))
      return {};
    const Box row = Box{position, Coords::all(axes, 1)}.with_range(axes - 1, first, stop);
    std::vector<Box> parts;
    if (level_ == CheckLevel::sample) {
      parts = sampler.pick(row, ends, true);
    } else {
      const Grid pieces(row, contiguous_piece(row.shape, longest_checked_part), row.start);
      for (Index n = 0; n < pieces.size(); ++n) parts.push_back(pieces[n]);
    }
    std::ranges::sort(parts, {},
                      [&](const Box& part) { return backward_ ? -part.start[-1] : part.start[-1]; });
    return parts;
  }

  void sweep_segment(Tile& tile, std::vector<Plane>& planes, std::deque<CellGuard>& guards,
                     const Box& segment, const Box& inside, Sampler& sampler) const {
    const int axes = segment.axes();
    const auto run = [&](const auto& rows, Coords position, Index first, Index stop) {
      if (first >= stop) return;
      if (axes > 0) position[-1] = backward_ ? stop - 1 : first;
      for (std::size_t n = 0; n < guards.size(); ++n) planes[n] = guards[n].start_row(position);
      tile.start = position.trailing(max_axes, 0);
      tile.shape[-1] = stop - first;
      rows(tile);
    };
    const Rows checked = application_.udf().checked;
    const auto compared = [&](const Tile& part) {
      sweep_and_check(application_, unchecked_, part, planes, guards);
    };
    const auto run_generated = [&](const Coords& position, Index first, Index stop) {
      for (const Box& part : parts_to_check(position, first, stop, inside, sampler)) {
        const Index from = std::max(part.start[-1], first), to = std::min(part.stop(-1), stop);
        backward_ ? run(unchecked_, position, to, stop) : run(unchecked_, position, first, from);
        run(compared, position, from, to);
        backward_ ? stop = from : first = to;
      }
      run(unchecked_, position, first, stop);
    };
    if (axes == 0) return run(checked, {}, 0, 1);
    for_each_row(segment, [&](Coords position, Index count) {
      bool clear = true;
      for (int axis = 0; axis + 1 < axes; ++axis) {
        if (backward_) position[axis] = segment.start[axis] + segment.stop(axis) - 1 - position[axis];
        clear &= position[axis] >= inside.start[axis] && position[axis] < inside.stop(axis);
      }
      const Index first = segment.start[-1], stop = first + count;
      const Index from = clear ? std::clamp(inside.start[-1], first, stop) : stop,
                  to = std::clamp(inside.stop(-1), from, stop);
      backward_ ? run(checked, position, to, stop) : run(checked, position, first, from);
      run_generated(position, from, to);
      backward_ ? run(checked, position, first, from) : run(checked, position, to, stop);
    });
  }

  const Application& application_;
  Store& store_;
  const OpenGraph& graph_;
  bool backward_, independent_rows_ = false, in_bands_ = false;
  Wavefront front_;
  Rows unchecked_ = nullptr;
  CheckLevel level_ = CheckLevel::none;
  Index window_cells_ = 0;
  Exchange* exchange_ = nullptr;
  Progress progress_bar_;
  std::atomic<Index> changed_ = 0, earlier_done_ = 0;
  std::atomic<bool> failed_ = false;
  std::exception_ptr error_;
};

}  // namespace

Index sweep(Handle& array, Direction direction, Call call) {
  match_further_arrays(call, "sweep");
  const Coords shape = array->node->shape();
  const ApplicationPtr application = make_application(std::move(call.udf), call.arrays, shape);
  if (shape.product() == 0) return 0;
  comm::agree("sweeps", text(direction == Direction::forward ? "forward" : "backward", " with ",
                             application->name, " ", application->parameters));
  std::vector<NodePtr> nodes = operand_nodes(*application, call.arrays);
  std::vector<Handle> inputs(1);
  for (std::size_t n = 1; n < nodes.size(); ++n)
    inputs.push_back(make_array(application->operands[n].role == lookup_role
                                    ? as_table(nodes[n], "the Lookup of a sweep")
                                    : nodes[n]));
  const Handle described = result_of(call.arrays, nullptr);
  nodes.clear();
  call.arrays.clear();

  const std::shared_ptr<Store> store = store_to_update(array);
  inputs[0] = with_node(described, store);
  const bool in_place = store == array->node;
  Counters counters;
  Index wall_ns = 0, changed = 0;
  OpenGraph graph(inputs);
  const Plan plan{store->profile().distribution, store->share(), Grid(store->share(), shape),
                  store->share().shape, store->share().shape};
  graph.begin(
      {settings().threads, plan.share, contiguous_piece(plan.chunk, 1 << 18), Coords::all(shape.axes(), 0)});
  Sweep sweep(*application, *store, graph, direction == Direction::backward);
  // A sweep that fails halfway must not leave a handle on half-updated cells.
  if (in_place) array = nullptr;
  {
    const Stopwatch watch(wall_ns);
    graph.exchanging(Box::whole({0}), counters,
                     [&](Exchange* exchange) { changed = sweep.run(exchange, counters); });
  }
  array = inputs[0];
  report_pass("sweep " + application->name, graph.survey(), plan, counters, wall_ns);
  return comm::sum(changed);
}

}  // namespace slope::detail
