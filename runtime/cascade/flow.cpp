#include "cascade/flow.hpp"

#include <algorithm>
#include <cstring>

#include "cascade/ring.hpp"
#include "core/convert.hpp"
#include "graph/checking.hpp"
#include "kernel/check.hpp"
#include "kernel/conveyor.hpp"
#include "kernel/tiles.hpp"

namespace slope::detail {
namespace {

/// A call of a kernel takes at least this many cells, and as many rows as it computes side by side. One that
/// has line buffers of its own fills them again in each call.
constexpr Index fewest_cells = 2048, fewest_rows = 4, fewest_rows_with_buffers = 16;

constexpr Index line = 64;

/// Cells of an input or a result, under their places in the cascade.
struct Outside {
  int field;
  View view;
};

View over_three_axes(const View& view, const Box& box, const Box& place) {
  return {view.at(box.start), view.type, place, view.strides.trailing(3, 0), view.distant};
}

/// Moves the cells that a tile has of an `Outside` to or from a ring, some rows at a time.
class Transfer {
 public:
  Transfer(const View& cells, Ring& ring, int axis)
      : ring_(ring),
        distant_(cells.distant),
        size_(size_of(cells.type)),
        first_(cells.box.start[axis]),
        stop_(cells.box.stop(axis)),
        lines_(axis == -3 ? cells.box.shape[-2] : 1),
        bytes_(cells.box.shape[-1] * size_),
        row_bytes_(cells.strides[axis] * size_),
        line_bytes_(cells.strides[-2] * size_),
        outside_(cells.data),
        inside_(ring.at(cells.box.start)) {}

  void load(Index first, Index stop) const {
    for_each_line(first, stop,
                  [&](std::byte* inside, std::byte* outside) { std::memcpy(inside, outside, bytes_); });
  }

  void store(Index first, Index stop) const {
    for_each_line(first, stop, [&](std::byte* inside, std::byte* outside) {
      distant_ ? write_past_caches(outside, inside, bytes_) : void(std::memcpy(outside, inside, bytes_));
    });
  }

  /// Lists the lines of those rows, for prefetching.
  void list(Index first, Index stop, std::vector<std::span<const std::byte>>& lines) const {
    for (Index row = std::max(first, first_); row < std::min(stop, stop_); ++row)
      for (Index n = 0; n < lines_; ++n)
        lines.emplace_back(outside_ + (row - first_) * row_bytes_ + n * line_bytes_, bytes_);
  }

 private:
  template <class Body>
  void for_each_line(Index first, Index stop, Body&& body) const {
    for (Index row = std::max(first, first_); row < std::min(stop, stop_); ++row) {
      std::byte* const inside = inside_ + ring_.offset_of_row(row) * size_;
      for (Index n = 0; n < lines_; ++n)
        body(inside + n * ring_.pitch() * size_, outside_ + (row - first_) * row_bytes_ + n * line_bytes_);
    }
  }

  Ring& ring_;
  bool distant_;
  Index size_, first_, stop_, lines_, bytes_, row_bytes_, line_bytes_;
  std::byte *outside_, *inside_;
};

/// Asks for the inputs of the next turn a little at a time, so that they arrive while the steps compute.
class Prefetches {
 public:
  std::vector<std::span<const std::byte>> lines;

  /// Spreads the lines that have been listed over that many calls of `advance`.
  void start(Index calls) {
    Index bytes = 0;
    for (const auto& cells : lines) bytes += std::ssize(cells) + line;
    share_ = ceil_div(bytes / line, calls);
    next_ = 0;
    done_ = 0;
  }

  void advance() {
    for (Index left = share_; left > 0 && next_ < lines.size(); --left) {
      __builtin_prefetch(lines[next_].data() + std::min(done_, lines[next_].size() - 1), 0, 2);
      if (done_ >= lines[next_].size())
        ++next_, done_ = 0;
      else
        done_ += line;
    }
  }

 private:
  Index share_ = 0;
  std::size_t next_ = 0, done_ = 0;
};

class TileFlow {
 public:
  /// `place` is a box of the node's own axes, which gives the position along those before the last three.
  TileFlow(Evaluator& evaluator, const CascadeNode& node, const Box& place, const Box& tile)
      : evaluator_(evaluator),
        node_(node),
        cascade_(node.cascade()),
        axis_(cascade_.load.axis),
        extent_(node.shape().trailing(3, 1)),
        place_(place),
        tile_(tile),
        band_(choose_band()) {
    Index bytes = 0;
    rings_.reserve(cascade_.fields.size());
    for (const Cascade::Field& field : cascade_.fields) {
      boxes_.push_back(computed_part(cascade_, extent_, tile.grown(field.reach)));
      bytes += rings_.emplace_back(cascade_, field, extent_, boxes_.back(), band_).bytes();
    }
    memory_ = evaluator.borrow(Type::u8, Box::whole({bytes}));
    for (std::byte* memory = memory_.view.data; Ring & ring : rings_) ring.place(memory);
    for (const Cascade::Step& step : cascade_.steps) add_calls(step);
  }

  void run(std::span<const Outside> inputs, std::span<const Outside> results) {
    const auto loads = transfers(inputs, [&](int field) { return boxes_[field]; });
    const auto stores = transfers(results, [&](int /*field*/) { return tile_; });
    Index lead = 0;
    for (std::size_t n = 0; n < rings_.size(); ++n)
      lead = std::max(lead, tile_.start[axis_] + ahead(static_cast<int>(n)) - boxes_[n].start[axis_]);
    Prefetches prefetches;
    for (Index turn = tile_.start[axis_] - lead; turn < tile_.stop(axis_); turn += band_) {
      prefetches.lines.clear();
      for (const auto& [field, load] : loads) {
        load.load(turn + ahead(field), turn + ahead(field) + band_);
        load.list(turn + ahead(field) + band_, turn + ahead(field) + 2 * band_, prefetches.lines);
      }
      prefetches.start(std::ssize(calls_));
      for (int field = 0; field < std::ssize(rings_); ++field)
        if (cascade_.fields[field].input >= 0) pad(field, turn);
      for (Call& call : calls_) {
        prefetches.advance();
        make(call, turn);
        for (int n = 0; call.is_last && n < call.step->results; ++n) pad(call.step->first_result + n, turn);
      }
      for (const auto& [field, store] : stores) store.store(turn + ahead(field), turn + ahead(field) + band_);
    }
  }

 private:
  /// A step on some of the cells across the flow.
  struct Call {
    const Cascade::Step* step;
    /// Null for a conversion.
    const KernelNode* node;
    const Kernel* kernel;
    /// All its rows.
    Wrapped cells;
    Index cells_in_row, result_bytes;
    bool is_last;
    Sampler* sampler = nullptr;
    Tile tile = {};
    /// Of its operands and then its results, with their rings and where their first rows would start.
    std::vector<Plane> planes = {};
    std::vector<std::pair<Ring*, std::byte*>> starts = {};
  };

  Index choose_band() const {
    if (axis_ == -3) return 1;
    Index rows = round_up(ceil_div(fewest_cells, tile_.shape[-1]), fewest_rows);
    for (const Cascade::Step& step : cascade_.steps)
      if (const auto* node = dynamic_cast<const KernelNode*>(step.node.get());
          node != nullptr && node->application()->kernel->line_buffered)
        rows = std::max(rows, fewest_rows_with_buffers);
    return std::min(rows, tile_.shape[-2] + cascade_.load.halo[-2]);
  }

  /// How far a field runs ahead of the results.
  Index ahead(int field) const { return cascade_.fields[field].reach.after[axis_]; }

  template <class BoxOf>
  std::vector<std::pair<int, Transfer>> transfers(std::span<const Outside> all, BoxOf&& box_of) {
    std::vector<std::pair<int, Transfer>> found;
    for (const auto& [field, view] : all)
      if (const Box box = intersect(view.box, box_of(field)); !box.empty())
        found.emplace_back(field, Transfer(view.crop(box), rings_[field], axis_));
    return found;
  }

  void pad(int field, Index turn) {
    const Index first = std::max(turn + ahead(field), boxes_[field].start[axis_]);
    const Index stop = std::min(turn + ahead(field) + band_, boxes_[field].stop(axis_));
    if (first < stop) rings_[field].pad(first, stop - first);
  }

  /// A step is cut at the seams only if it has to know where its cells lie. Planes are cut into bands,
  /// between which the inputs are prefetched.
  void add_calls(const Cascade::Step& step) {
    const auto* node = dynamic_cast<const KernelNode*>(step.node.get());
    const Kernel* kernel = node != nullptr ? node->application()->kernel_for(1) : nullptr;
    const Box& box = boxes_[step.first_result];
    Coords piece = box.shape;
    if (axis_ == -3 && (kernel == nullptr || !kernel->line_buffered))
      piece[-2] = round_up(ceil_div(fewest_cells, piece[-1]), fewest_rows);
    const Grid bands(box, piece, box.start);
    for (Index n = 0; n < bands.size(); ++n) {
      const bool needs_places = kernel == nullptr || kernel->uses_position;
      for (const Wrapped& cells :
           needs_places ? cut_at_seams(extent_, bands[n]) : std::vector{Wrapped{bands[n], bands[n].start}})
        add_call({&step, node, kernel, cells, cells.box.cells() / cells.box.shape[axis_], 0, false});
    }
    calls_.back().is_last = true;
  }

  void add_call(Call call) {
    const Cascade::Step& step = *call.step;
    const auto add_plane = [&](int field, int axes) {
      Plane& plane = call.planes.emplace_back();
      plane.stride = Coords{rings_[field].pitch(), 1}.trailing(max_axes, 0);
      plane.axes = axes;
      call.starts.emplace_back(&rings_[field], rings_[field].at(call.cells.box.start));
    };
    for (std::size_t n = 0; n < step.reads.size(); ++n) {
      if (!is_lookup(call, n)) {
        add_plane(step.reads[n], step.node->inputs()[n]->axes());
        continue;
      }
      call.planes.push_back(lookup_plane(call.node->application()->operands[n], table(step.reads[n])));
      call.starts.emplace_back(nullptr, nullptr);
    }
    for (int field = step.first_result; field < step.first_result + step.results; ++field) {
      add_plane(field, node_.axes());
      call.result_bytes += size_of(cascade_.fields[field].type);
    }
    if (call.node != nullptr) {
      const Box cells = with_trailing(place_, {call.cells.start, call.cells.box.shape}).trailing(max_axes);
      call.tile = call.node->application()->blank_tile();
      call.tile.start = cells.start;
      call.tile.shape = cells.shape;
      call.tile.tally = &evaluator_.counters.cells_skipped;
      if (check_level() != CheckLevel::none && call.kernel->exact) call.sampler = &Sampler::of(call.kernel);
    }
    calls_.push_back(std::move(call));
  }

  static bool is_lookup(const Call& call, std::size_t operand) {
    return call.node != nullptr && call.node->application()->operands[operand].role == lookup_role;
  }
  View table(int input) const {
    return *node_.inputs()[input]->peek(Box::whole(node_.inputs()[input]->shape()));
  }

  void make(Call& call, Index turn) {
    const Box& box = call.cells.box;
    const Index first = std::max(turn + ahead(call.step->first_result), box.start[axis_]);
    const Index count = std::min(turn + ahead(call.step->first_result) + band_, box.stop(axis_)) - first;
    if (count <= 0) return;
    if (call.node == nullptr) return convert_rows(call, first, count);
    for (std::size_t n = 0; n < call.planes.size(); ++n) {
      const auto& [ring, start] = call.starts[n];
      if (ring == nullptr) continue;
      const Index* const lead = ring->lead(first, count);
      const bool heeds_lead = call.kernel->lead_axis == axis_;
      call.planes[n].lead = heeds_lead ? lead : nullptr;
      call.planes[n].data = heeds_lead ? start : start + *lead * ring->cell_bytes();
    }
    call.tile.inputs = call.planes.data();
    call.tile.outputs = call.planes.data() + call.step->reads.size();
    call.tile.start[axis_] = call.cells.start[axis_] + first - box.start[axis_];
    call.tile.shape[axis_] = count;
    call.kernel->rows(call.tile);
    evaluator_.counters.cells_computed += count * call.cells_in_row;

    if (call.sampler == nullptr) return;
    const bool at_end = first == box.start[axis_] || first + count == box.stop(axis_);
    if (at_end || checks_all_ || call.sampler->count(count * call.cells_in_row * call.result_bytes))
      check(call, box.with_range(axis_, first, first + count));
  }

  /// A line of a ring, as if it lay at `start` in the array.
  View line_of(int field, const Box& cells, const Coords& start) {
    const Index row = cells.start[axis_];
    Ring& ring = rings_[field];
    return {ring.at(cells.start) + ring.offset_of_row(row) * ring.cell_bytes(),
            cascade_.fields[field].type,
            {start, cells.shape},
            {0, ring.pitch(), 1}};
  }

  void convert_rows(const Call& call, Index first, Index count) {
    for (Index row = first; row < first + count; ++row) {
      const Box cells = call.cells.box.with_range(axis_, row, row + 1);
      Coords start = call.cells.start;
      start[axis_] += row - call.cells.box.start[axis_];
      convert(in_array(line_of(call.step->reads[0], cells, start), node_.axes()),
              in_array(line_of(call.step->first_result, cells, start), node_.axes()),
              call.step->node->name());
    }
  }

  /// A view over three axes, with as many as an array has.
  View in_array(const View& view, int axes) const {
    return {view.data, view.type, with_trailing(place_, view.box).trailing(axes),
            view.strides.trailing(axes, 0)};
  }

  /// A dense copy of the cells of a ring in `box`, as if they lay `shift` further.
  Cells copy_of(int field, const Box& box, const Coords& shift, int axes) {
    Coords start = box.start;
    for (int axis = -3; axis < 0; ++axis) start[axis] += shift[axis];
    const Cells cells = evaluator_.borrow(cascade_.fields[field].type, {start, box.shape});
    for (Index row = box.start[axis_]; row < box.stop(axis_); ++row) {
      start[axis_] = row + shift[axis_];
      const View from = line_of(field, box.with_range(axis_, row, row + 1), start);
      copy(from, cells.view.crop(from.box));
    }
    return {in_array(cells.view, axes), cells.buffer};
  }

  /// Compares the cells that a call has just made with what the user's function makes of the same rings.
  void check(const Call& call, const Box& made) {
    const Application& application = *call.node->application();
    const Coords step = Coords::all(node_.axes(), 1);
    for (const Wrapped& cells : cut_at_seams(extent_, made)) {
      Coords shift = cells.start;
      for (int axis = -3; axis < 0; ++axis) shift[axis] -= cells.box.start[axis];
      const Request all{with_trailing(place_, {cells.start, cells.box.shape}), step, {}};
      for (const Box& part : parts_to_check(evaluator_, application, all, Halo::none(node_.axes()))) {
        Box box = part.trailing(3);
        for (int axis = -3; axis < 0; ++axis) box.start[axis] -= shift[axis];
        std::vector<Cells> inputs, results;
        for (std::size_t n = 0; n < call.step->reads.size(); ++n) {
          const Operand& operand = application.operands[n];
          inputs.push_back(is_lookup(call, n)
                               ? Cells{table(call.step->reads[n]), nullptr}
                               : copy_of(call.step->reads[n], box.grown(operand.halo.trailing(3)), shift,
                                         operand.shape.axes()));
        }
        Request request{part, step, {}};
        for (int n = 0; n < call.step->results; ++n)
          request.targets.push_back(
              {results.emplace_back(copy_of(call.step->first_result + n, box, shift, node_.axes())).view});
        check_single(evaluator_, *call.node, request, part, inputs);
      }
    }
  }

  Evaluator& evaluator_;
  const CascadeNode& node_;
  const Cascade& cascade_;
  const int axis_;
  const Coords extent_;
  const Box place_, tile_;
  /// The rows that each step makes in one turn.
  const Index band_;
  const bool checks_all_ = check_level() != CheckLevel::sample;
  /// For each field, the cells that are computed, and their ring.
  std::vector<Box> boxes_;
  std::vector<Ring> rings_;
  Cells memory_;
  std::vector<Call> calls_;
};

}  // namespace

void flow(Evaluator& evaluator, const CascadeNode& node, const Box& box,
          std::span<const std::optional<View>> parts) {
  const Cascade& cascade = node.cascade();
  const Coords extent = node.shape().trailing(3, 1);
  const Box all = box.trailing(3);
  std::vector<Cells> kept;
  std::vector<Outside> inputs, results;
  for (int number = 0; number < std::ssize(cascade.fields); ++number) {
    const Cascade::Field& field = cascade.fields[number];
    if (field.input < 0) continue;
    const Node& input = *node.inputs()[field.input];
    std::vector<Wrapped> pieces =
        cut_at_seams(extent, computed_part(cascade, extent, all.grown(field.reach)));
    // What lies beyond a seam is often a part of what lies before it.
    std::ranges::sort(pieces, std::greater{}, [](const Wrapped& piece) { return piece.box.cells(); });
    const Index earlier = std::ssize(kept);
    for (const Wrapped& piece : pieces) {
      const Box wanted = with_trailing(box, {piece.start, piece.box.shape}).trailing(input.axes());
      const auto found = std::find_if(kept.begin() + earlier, kept.end(),
                                      [&](const Cells& cells) { return cells.view.box.contains(wanted); });
      const View cells =
          found != kept.end() ? found->view : kept.emplace_back(evaluator.get(input, wanted)).view;
      inputs.push_back({number, over_three_axes(cells, wanted, piece.box)});
    }
  }
  for (std::size_t n = 0; n < parts.size(); ++n)
    if (const auto& part = parts[n])
      results.push_back({cascade.results[n], over_three_axes(*part, box, all)});

  const Grid tiles(all, cascade_tile(cascade.load, all.shape, this_machine()), all.start);
  for (Index n = 0; n < tiles.size(); ++n) TileFlow(evaluator, node, box, tiles[n]).run(inputs, results);
  finish_writing_past_caches();
}

}  // namespace slope::detail
