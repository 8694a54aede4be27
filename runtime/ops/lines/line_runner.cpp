#include "ops/lines/line_runner.hpp"

#include <algorithm>
#include <deque>

#include "core/cpu.hpp"
#include "graph/checking.hpp"
#include "kernel/check.hpp"
#include "ops/lines/bundle.hpp"

namespace slope::detail {
namespace {

/// Fewer lines are no faster in vectors.
constexpr Index fewest_lanes = 8;

/// Lines that are gathered for the user's function: enough to use up the cache lines of a row.
constexpr Index gathered_bytes = 128;

/// A stage is called for each row, which wide rows pay for.
constexpr Index widest_stage = 512;

/// Longer lines are dear enough to be checked one at a time.
constexpr Index longest_sampled_in_runs = 64;

class LineRunner {
 public:
  LineRunner(Evaluator& evaluator, const Application& application, const LinePiece& piece)
      : evaluator_(evaluator),
        application_(application),
        piece_(piece),
        counts_(*static_cast<const LineCounts*>(application.uniforms.back())),
        fills_(application.udf().roles.find(filled_role) != std::string::npos),
        uniforms_(application.uniforms),
        tile_(application.blank_tile()) {
    for (std::size_t n = 0; n < piece.operands.size(); ++n) {
      guards_.emplace_back();
      if (role(n) != line_role)
        guards_.back().emplace(evaluator, application, n, *piece.nodes[n], piece.operands[n].view);
    }
    if (application.path == Path::scalar)
      inlined_ =
          application.udf().unchecked != nullptr ? application.udf().unchecked : application.kernel->scalar;
    uniforms_.back() = &counts_;
    tile_.uniforms = uniforms_.data();
    tile_.tally = &tally_;
    tile_.escaped = &escaped_;
  }

  void run() {
    const Index lanes = piece_.box.shape.trailing(1, 1)[0], width = vector_width(lanes);
    const Index blocks = width > 0 ? std::max<Index>(lanes / width, 1) : 1;
    for_each_row(piece_.box, [&](const Coords& position, Index) {
      row_ = position;
      for (Index block = 0; block < blocks; ++block) {
        // The last block takes the lanes that are left over.
        const Index first = block * width, count = block + 1 < blocks ? width : lanes - first;
        escaped_ = false;
        if (width > 0) fills_ ? run_stages(first, count) : run_kernel(first, count);
        const Rows plain = escaped_ || inlined_ == nullptr ? application_.udf().checked : inlined_;
        if (width == 0 || escaped_) call_for_each(plain, first, count, targets(first));
        if (!escaped_ && (width > 0 || inlined_ != nullptr)) check_some(first, count, lanes, width > 0);
      }
    });
  }

 private:
  Role role(std::size_t operand) const { return application_.operands[operand].role; }

  Coords position_of(Index lane) const {
    Coords position = row_;
    if (!position.empty()) position[-1] += lane;
    return position;
  }

  Bundle lines_of(const View& view, Index lane) const {
    return {view.at(position_of(lane).with_inserted(view.box.axes() + piece_.axis, 0)), size_of(view.type),
            view.strides[piece_.axis], view.strides.without(piece_.axis).trailing(1, 1)[0]};
  }

  /// The channels of a result of `reduce` are its rows.
  std::vector<Bundle> targets(Index lane) const {
    if (fills_) return {lines_of(piece_.results[0].view, lane)};
    std::vector<Bundle> all;
    for (std::size_t n = 0; n < piece_.results.size(); ++n)
      all.push_back({piece_.results[n].view.at(position_of(lane)), size_of(piece_.results[n].view.type), 1,
                     rows_of(n)});
    return all;
  }

  Index rows_of(std::size_t result) const {
    return fills_ ? counts_.filled : std::max<Index>(application_.results[result].channels, 1);
  }

  /// Of all its lines.
  Index bytes_per_lane() const {
    Index bytes = fills_ ? counts_.filled * size_of(application_.results[0].type) : 0;
    for (const Operand& operand : application_.operands)
      bytes += operand.role == line_role ? counts_.read * size_of(operand.type) : 0;
    return std::max<Index>(bytes, 1);
  }

  /// The lanes of a block, or 0 for no vectors.
  Index vector_width(Index lanes) const {
    const bool has_kernels =
        fills_ ? !piece_.stages.empty() && counts_.filled > 0 : application_.kernel_for(1) != nullptr;
    if (!has_kernels || lanes < fewest_lanes || counts_.read == 0 ||
        std::max(counts_.read, counts_.filled) > INT32_MAX)
      return 0;
    const Index cached = core_cache_bytes() / 4 / bytes_per_lane();
    const Index width = std::clamp(cached / widest_vector * widest_vector, widest_vector, widest_stage);
    const bool fits = round_up(std::min(lanes, 2 * width), 16) * bytes_per_lane() <=
                      std::max<Index>(evaluator_.buffer_limit(), 16 << 10);
    return fits ? width : 0;
  }

  void aim(const std::vector<Plane>& inputs, const std::vector<Plane>& outputs, Index lane, Index lanes) {
    tile_.inputs = inputs.data();
    tile_.outputs = outputs.data();
    tile_.start = position_of(lane).trailing(max_axes, 0);
    tile_.shape[-1] = lanes;
  }

  /// The user's function gets its lines where they lie if it can, and else from blocks that are transposed.
  void call_for_each(Rows body, Index first, Index lanes, const std::vector<Bundle>& results) {
    const auto span_plane = [](const Bundle& lines, Index length) {
      Plane plane;
      plane.data = lines.data;
      plane.stride = {lines.lane};
      plane.extent = {length};
      return plane;
    };
    const Index width =
        std::clamp<Index>(evaluator_.buffer_limit() / bytes_per_lane(), 1,
                          std::min(lanes, gathered_bytes / size_of(application_.operands[0].type)));
    Scratch scratch(evaluator_);
    std::vector<Bundle> rooms(guards_.size());
    for (std::size_t n = 0; n < guards_.size(); ++n)
      if (const Bundle lines =
              role(n) == line_role ? lines_of(piece_.operands[n].view, 0) : Bundle{nullptr, 0, 1};
          lines.step != 1)
        rooms[n] = scratch.lanes(lines.size, counts_.read, width);
    const Bundle room =
        fills_ && results[0].step != 1 ? scratch.lanes(results[0].size, counts_.filled, width) : Bundle{};
    std::vector<Plane> inputs(guards_.size()), outputs(results.size());
    for (Index done = 0; done < lanes; done += width) {
      const Index count = std::min(width, lanes - done);
      for (std::size_t n = 0; n < guards_.size(); ++n) {
        const Bundle lines =
            role(n) == line_role ? lines_of(piece_.operands[n].view, first + done) : Bundle{};
        if (rooms[n].data != nullptr) copy(lines, rooms[n], counts_.read, count);
        std::optional<CellGuard>& guard = guards_[n];
        inputs[n] = guard ? guard->start_row(position_of(first + done))
                          : span_plane(rooms[n].data != nullptr ? rooms[n] : lines, counts_.read);
      }
      for (std::size_t n = 0; n < results.size(); ++n) {
        const Bundle out = room.data != nullptr ? room : results[n].at(0, done);
        for (Index lane = 0; fills_ && lane < count; ++lane)
          std::memset(out.at(0, lane).data, 0, counts_.filled * out.size);
        outputs[n] = span_plane(out, counts_.filled);
      }
      aim(inputs, outputs, first + done, count);
      body(tile_);
      if (room.data != nullptr) copy(room, results[0].at(0, done), counts_.filled, count);
    }
  }

  /// The operands as kernels read them.
  std::vector<Plane> rows_of_operands(Scratch& scratch, Index first, Index lanes) {
    std::vector<Plane> planes;
    for (std::size_t n = 0; n < guards_.size(); ++n) {
      std::optional<CellGuard>& guard = guards_[n];
      const View& view = piece_.operands[n].view;
      if (guard && role(n) == lookup_role) {
        planes.push_back(guard->start_row({}));
        continue;
      }
      const Index rows = guard ? 1 : counts_.read;
      const Bundle home =
          guard ? Bundle{view.at(position_of(first)), size_of(view.type), 0, 1} : lines_of(view, first);
      const Bundle near = home.suits_kernel(lanes) ? home : scratch.rows(home.size, rows, lanes);
      if (near.data != home.data) copy(home, near, rows, lanes);
      planes.push_back(near.plane());
    }
    return planes;
  }

  void run_kernel(Index first, Index lanes) {
    Scratch scratch(evaluator_);
    const std::vector<Plane> inputs = rows_of_operands(scratch, first, lanes);
    std::vector<Plane> outputs;
    for (const Bundle& target : targets(first)) outputs.push_back(target.plane());
    aim(inputs, outputs, first, lanes);
    application_.kernel_for(1)->rows(tile_);
  }

  void run_stages(Index first, Index lanes) {
    Scratch scratch(evaluator_);
    std::vector<Plane> inputs = rows_of_operands(scratch, first, lanes);
    const Bundle home = targets(first)[0];
    const Bundle out = home.suits_kernel(lanes) ? home : scratch.rows(home.size, counts_.filled, lanes);
    for (Index row = 0; row < counts_.filled; ++row) std::memset(out.at(row).data, 0, lanes * out.size);
    inputs.push_back(out.plane());
    const std::size_t first_slot = inputs.size();
    const auto spare_row = [&] { return scratch.rows(sizeof(Index), 1, lanes).plane(); };
    while (inputs.size() < piece_.stages[0].kernel->inputs.size()) inputs.push_back(spare_row());
    std::vector<Plane> outputs;
    Index turns = 1;
    for (const Stage& stage : piece_.stages) {
      while (outputs.size() < stage.results.size()) outputs.push_back(spare_row());
      aim(inputs, outputs, first, lanes);
      const Index own_turns = std::exchange(turns, 1);
      for (counts_.turn = 0; counts_.turn < own_turns && !escaped_; ++counts_.turn) {
        stage.kernel->rows(tile_);
        for (std::size_t n = 0; n < stage.results.size(); ++n) {
          const int kind = stage.results[n];
          if (kind >= 0) std::swap(outputs[n].data, inputs[first_slot + kind].data);
          if (kind == Stage::turns) turns = *outputs[n].as<Index>();
          if (kind == Stage::row)
            std::memcpy(out.at(*outputs[n].as<std::int32_t>()).data, outputs[n + 1].data, lanes * out.size);
        }
      }
    }
    if (out.data != home.data) copy(out, home, counts_.filled, lanes);
  }

  void check_some(Index first, Index lanes, Index of_lanes, bool in_vectors) {
    std::vector<const Kernel*> kernels{application_.kernel};
    for (const Stage& stage : piece_.stages.first(in_vectors ? piece_.stages.size() : 0))
      kernels.push_back(stage.kernel);
    if (check_level() == CheckLevel::none || !std::ranges::all_of(kernels, &Kernel::exact)) return;
    if (check_level() != CheckLevel::sample) {
      for (Index lane = first; lane < first + lanes; ++lane) check(lane, kernels);
      return;
    }
    Sampler::Ends ends;
    ends.add(0, first == 0, first + lanes == of_lanes);
    Sampler& sampler = Sampler::of(application_.kernel);
    sampler.count(lanes * Index{sizeof(double)});
    for (const Box& part : sampler.pick({{first}, {lanes}}, ends, true)) {
      const Index count = counts_.read > longest_sampled_in_runs ? 1 : part.shape[0];
      const Index start = part.stop(0) == of_lanes ? of_lanes - count : part.start[0];
      for (Index lane = start; lane < start + count; ++lane) check(lane, kernels);
    }
  }

  void check(Index lane, std::span<const Kernel* const> kernels) {
    Scratch scratch(evaluator_);
    const std::vector<Bundle> translated = targets(lane);
    std::vector<Bundle> plain;
    for (std::size_t n = 0; n < translated.size(); ++n)
      plain.push_back(scratch.lanes(translated[n].size, rows_of(n), 1));
    const std::function<void()> call = [&] { call_for_each(application_.udf().checked, lane, 1, plain); };
    call();
    for (std::size_t n = 0; n < translated.size(); ++n) {
      const ResultShape& result = application_.results[n];
      for (Index row = 0; row < rows_of(n); ++row) {
        const Scalar theirs = scalar_at(result.type, translated[n].at(row).data),
                     own = scalar_at(result.type, plain[n].at(row).data);
        if (same_value(theirs, own)) continue;
        Coords cell = position_of(lane);
        if (fills_ || result.channels > 0)
          cell = cell.with_inserted(cell.axes() + (fills_ ? 1 + piece_.axis : 0), row);
        Kernel leeway = *kernels[0];
        for (const Kernel* kernel : kernels) {
          leeway.open_at_nan |= kernel->open_at_nan;
          leeway.chooses_zeros |= kernel->chooses_zeros;
        }
        check_value(application_, leeway, cell, n, theirs, own, arguments_of(lane), call);
      }
    }
  }

  std::vector<Scalar> arguments_of(Index lane) const {
    std::vector<Scalar> all;
    for (std::size_t n = 0; n < guards_.size(); ++n) {
      const View& view = piece_.operands[n].view;
      if (role(n) == cell_role) all.push_back(scalar_at(view.type, view.at(position_of(lane))));
      for (Index row = 0; role(n) == line_role && row < counts_.read; ++row)
        all.push_back(scalar_at(view.type, lines_of(view, lane).at(row).data));
    }
    return all;
  }

  Evaluator& evaluator_;
  const Application& application_;
  const LinePiece& piece_;
  LineCounts counts_;
  /// Whether it is `lines`.
  const bool fills_;
  /// The user's function as slopec has compiled it into a loop, or null.
  Rows inlined_ = nullptr;

  std::vector<const void*> uniforms_;
  Tile tile_;
  /// Lines have none.
  std::deque<std::optional<CellGuard>> guards_;
  Index tally_ = 0;
  bool escaped_ = false;
  /// Where the present row of lines starts.
  Coords row_;
};

}  // namespace

void run_lines(Evaluator& evaluator, const Application& application, const LinePiece& piece) {
  LineRunner(evaluator, application, piece).run();
}

}  // namespace slope::detail
