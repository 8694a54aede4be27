#include "ops/lines/scan_steps.hpp"

#include <algorithm>
#include <deque>

#include "graph/checking.hpp"
#include "kernel/check.hpp"
#include "ops/lines/bundle.hpp"

namespace slope::detail {
namespace {

/// Fewer lines are stepped through one by one.
constexpr Index fewest_lanes = 4;

/// The cells of a block that is copied, for each array; and the most lanes of one, if it is not transposed.
constexpr Index block_cells = 16 << 10, widest_block = 1024;

/// The lines of a box that lie at one stride from each other in every array.
struct Run {
  /// Along each axis; and the fastest of those axes.
  Coords shape;
  int axis = 0;
};

/// The run that starts at `fastest` and takes in what slower axes it can.
Run run_from(int fastest, const ScanPiece& piece, std::span<const View* const> views) {
  Run run{Coords::all(piece.box.axes(), 1)};
  for (int axis = fastest; axis >= -piece.box.axes(); --axis) {
    if (axis == piece.axis || piece.box.shape[axis] == 1) continue;
    const auto goes_on = [&](const View* view) {
      return view->strides[axis] == view->strides[run.axis] * run.shape.product();
    };
    if (run.axis != 0 && !std::ranges::all_of(views, goes_on)) break;
    if (run.axis == 0) run.axis = axis;
    run.shape[axis] = piece.box.shape[axis];
  }
  return run;
}

class Stepper {
 public:
  Stepper(Evaluator& evaluator, const Application& application, const ScanPiece& piece)
      : evaluator_(evaluator),
        application_(application),
        piece_(piece),
        states_(piece.results.size()),
        length_(piece.box.shape[piece.axis]),
        kernel_(application.kernel_for(1)),
        tile_(application.blank_tile()),
        planes_(piece.operands.size() + states_) {
    for (std::size_t n = 0; n < planes_.size(); ++n) {
      if (n < piece.operands.size() && application.operands[n].role == lookup_role)
        planes_[n] =
            guards_.emplace_back(evaluator, application, n, *piece.nodes[n - states_], piece.operands[n])
                .start_row({});
      else
        arrays_.push_back(
            {n, n < piece.operands.size() ? &piece.operands[n] : &piece.results[n - piece.operands.size()]});
    }
    if (application.path == Path::scalar && kernel_ == nullptr)
      inlined_ =
          application.udf().unchecked != nullptr ? application.udf().unchecked : application.kernel->scalar;
    tile_.inputs = planes_.data();
    tile_.outputs = planes_.data() + piece.operands.size();
    tile_.tally = &evaluator.counters.cells_skipped;
    tile_.escaped = &escaped_;
  }

  void run() {
    std::vector<const View*> views;
    for (const Track& array : arrays_) views.push_back(array.view);
    run_ = run_from(-1, piece_, views);
    if (const Run slower = run_from(piece_.axis, piece_, views);
        run_.shape.product() < std::min<Index>(16, slower.shape.product()))
      run_ = slower;
    const Grid runs(piece_.box.with_range(piece_.axis, 0, 1), run_.shape, piece_.box.start);
    for (Index n = 0; n < runs.size(); ++n) {
      first_ = runs[n].start;
      locate();
      if (run_.shape.product() < fewest_lanes)
        step_each_line();
      else
        step_all_lines();
    }
  }

 private:
  /// The state comes first, and the results last.
  struct Track {
    std::size_t plane;
    const View* view;
    /// Where it lies, in the order of the steps; where a block of it is copied to, if it is; and what the UDF
    /// gets.
    Bundle home = {}, room = {}, now = {};
  };

  std::span<Track> state() { return std::span(arrays_).first(states_); }
  std::span<Track> cells() { return std::span(arrays_).subspan(states_, arrays_.size() - 2 * states_); }
  std::span<Track> results() { return std::span(arrays_).last(states_); }

  void locate() {
    for (Track& array : arrays_) {
      const View& view = *array.view;
      Coords position = first_;
      position[piece_.axis] = view.box.start[piece_.axis];
      array.home = {view.at(position), size_of(view.type), view.strides[piece_.axis],
                    run_.axis != 0 ? view.strides[run_.axis] : 1};
      if (piece_.backward) array.home = array.home.reversed(view.box.shape[piece_.axis]);
      array.room = {};
    }
  }

  /// A line is laid out as a row, along which the state is the result one cell back.
  void step_each_line() {
    const Index most = std::min(length_, std::clamp<Index>(evaluator_.buffer_limit() / 16, 1, 1024));
    Scratch scratch(evaluator_);
    for (Track& array : std::span(arrays_).subspan(states_))
      array.room = scratch.lanes(array.home.size, most + 1, 1);
    for (const Track& array : std::span(arrays_).subspan(states_))
      planes_[array.plane] = array.room.at(1).plane();
    for (std::size_t n = 0; n < states_; ++n) planes_[n] = results()[n].room.plane();
    for (Index lane = 0; lane < run_.shape.product(); ++lane) {
      for (Index done = 0; done < length_; done += most) {
        const Index count = tile_.shape[-1] = std::min(most, length_ - done);
        for (std::size_t n = 0; n < states_; ++n)
          copy(done == 0 ? state()[n].home.at(0, lane) : results()[n].room.at(most), results()[n].room, 1, 1);
        for (const Track& array : cells()) copy(array.home.at(done, lane), array.room.at(1), count, 1);
        application_.udf().checked(tile_);
        for (const Track& array : results()) copy(array.room.at(1), array.home.at(done, lane), count, 1);
      }
    }
  }

  bool is_overwritten(const Track& array) {
    return std::ranges::any_of(results(), [&](const Track& result) {
      return &result != &array && result.home.data == array.home.data;
    });
  }

  void step_all_lines() {
    const Index lanes = run_.shape.product();
    const auto is_copied = [&](const Track& array) {
      return !array.home.suits_kernel(lanes) || is_overwritten(array);
    };
    const auto is_across = [](const Track& array) { return array.home.lane != 1; };
    const Index room = std::min(block_cells, evaluator_.buffer_limit() / Index{sizeof(double)});
    Index width = lanes, height = length_;
    if (std::ranges::any_of(arrays_, is_copied)) {
      width = std::ranges::any_of(arrays_, is_across)
                  ? widest_vector
                  : std::clamp(room / 4 / widest_vector * widest_vector, widest_vector, widest_block);
      height = std::min(std::max<Index>(room / std::min(width, lanes), 2), length_);
    }
    // The last block takes the lanes that are left over, so that none is narrower than a vector.
    const Index blocks = std::max<Index>(lanes / width, 1), widest = lanes - (blocks - 1) * width;
    Scratch scratch(evaluator_);
    for (Track& array : arrays_) {
      const Index rows = array.plane < states_ ? 1 : height;
      if (is_copied(array)) array.room = scratch.rows(array.home.size, rows, widest);
      if (is_copied(array) && piece_.backward) array.room = array.room.reversed(rows);
    }
    for (Index block = 0; block < blocks; ++block)
      step_block(block * width, block + 1 < blocks ? width : widest, height);
  }

  void step_block(Index lane, Index lanes, Index height) {
    const auto bring = [&](Track& array, Index row, Index rows, bool is_read) {
      array.now = array.room.data != nullptr ? array.room : array.home.at(row, lane);
      if (array.room.data != nullptr && is_read) copy(array.home.at(row, lane), array.room, rows, lanes);
    };
    for (Track& array : state()) bring(array, 0, 1, true);
    for (Index done = 0; done < length_; done += height) {
      const Index rows = std::min(height, length_ - done);
      for (Track& array : cells()) bring(array, done, rows, true);
      for (Track& array : results()) bring(array, done, rows, false);
      step_rows({done, lane}, {1, lanes});
      for (std::size_t n = 0; n < states_; ++n) state()[n].now = results()[n].now;
      for (Track& array : std::span(arrays_).subspan(states_)) array.now = array.now.at(1);
      if (rows > 1) step_rows({done + 1, lane}, {rows - 1, lanes});
      for (Track& array : state()) array.now = array.now.at(rows - 1);
      for (const Track& array : results())
        if (array.room.data != nullptr) copy(array.room, array.home.at(done, lane), rows, lanes);
    }
  }

  void aim(Index row, Index lane, const Coords& shape) {
    for (const Track& array : arrays_) planes_[array.plane] = array.now.at(row, lane).plane();
    tile_.shape = shape.trailing(max_axes, 1);
  }

  void call_by_rows(Rows body, const Coords& shape) {
    aim(0, 0, {1, shape[1]});
    for (Index row = 0; row < shape[0]; ++row) {
      for (const Track& array : arrays_) planes_[array.plane].data = array.now.at(row).data;
      body(tile_);
    }
  }

  /// `start` is the step and the lane within the run.
  void step_rows(const Coords& start, const Coords& shape) {
    escaped_ = false;
    if (kernel_ != nullptr && kernel_->loop_axes > 1) {
      aim(0, 0, shape);
      kernel_->rows(tile_);
    } else if (kernel_ != nullptr || inlined_ != nullptr) {
      call_by_rows(kernel_ != nullptr ? kernel_->rows : inlined_, shape);
    }
    if (escaped_ || (kernel_ == nullptr && inlined_ == nullptr))
      return call_by_rows(application_.udf().checked, shape);
    if (check_level() == CheckLevel::none || !application_.kernel->exact) return;
    if (check_level() != CheckLevel::sample) return check(start, Box::whole(shape));
    Sampler::Ends ends;
    ends.add(0, start[0] == 0, start[0] + shape[0] == length_);
    ends.add(1, start[1] == 0, start[1] + shape[1] == run_.shape.product());
    Sampler& sampler = Sampler::of(application_.kernel);
    sampler.count(shape.product() * results()[0].home.size);
    for (const Box& part : sampler.pick(Box::whole(shape), ends, true)) check(start, part);
  }

  /// Each step is made again from the state that the kernel had.
  void check(const Coords& start, const Box& part) {
    std::vector<Scalar> plain(states_), arguments;
    const auto value_of = [&](const Track& array, const Coords& at) {
      return scalar_at(array.view->type, array.now.at(at[0], at[1]).data);
    };
    const std::function<void()> call = [&] { application_.udf().checked(tile_); };
    aim(0, 0, {1, 1});
    for (std::size_t n = 0; n < states_; ++n) {
      plain[n].type = piece_.results[n].type;
      planes_[results()[n].plane].data = &plain[n].bits;
    }
    const std::span<Track> read = std::span(arrays_).first(arrays_.size() - states_);
    for_each_run(part, 0, [&](const Coords& at, Index) {
      for (const Track& array : read) planes_[array.plane].data = array.now.at(at[0], at[1]).data;
      call();
      for (std::size_t n = 0; n < states_; ++n) {
        if (value_of(results()[n], at) == plain[n]) continue;
        arguments.clear();
        for (const Track& array : read) arguments.push_back(value_of(array, at));
        check_value(application_, *application_.kernel, position_of(start[0] + at[0], start[1] + at[1]), n,
                    value_of(results()[n], at), plain[n], arguments, call);
      }
    });
  }

  Coords position_of(Index step, Index lane) const {
    Coords position = unflatten(lane, run_.shape);
    for (int axis = 0; axis < position.axes(); ++axis) position[axis] += first_[axis];
    position[piece_.axis] = piece_.box.start[piece_.axis] + (piece_.backward ? length_ - 1 - step : step);
    return position;
  }

  Evaluator& evaluator_;
  const Application& application_;
  const ScanPiece& piece_;
  const std::size_t states_;
  const Index length_;
  /// Both are null on the checked path.
  const Kernel* kernel_;
  Rows inlined_ = nullptr;

  Tile tile_;
  std::vector<Plane> planes_;
  std::deque<CellGuard> guards_;
  std::vector<Track> arrays_;
  bool escaped_ = false;
  Run run_;
  /// Where the present run starts.
  Coords first_;
};

}  // namespace

void run_steps(Evaluator& evaluator, const Application& application, const ScanPiece& piece) {
  Stepper(evaluator, application, piece).run();
  evaluator.counters.cells_computed += piece.box.cells();
}

}  // namespace slope::detail
