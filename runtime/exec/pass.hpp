/// A pass computes arrays of one shape, chunk by chunk on all threads and ranks, and hands them to a sink.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "graph/array_data.hpp"
#include "graph/counters.hpp"
#include "plan/plan.hpp"

namespace slope::detail {

/// One computed chunk, or tile. Its cells are valid only during the call that receives it.
struct Piece {
  Box box;
  /// One per array of the pass. Rows may have gaps between them.
  std::span<const View> views;
  /// Below `settings().threads`, and used by one thread at a time.
  int thread;
  Counters& counters;
};

/// Called from many threads at once, with pieces in no fixed order. It must make no collective call.
class Sink {
 public:
  virtual ~Sink() = default;

  virtual void take(const Piece& piece) = 0;

  /// Offers a box in which each array is known to hold one value. False has it filled and taken as usual.
  virtual bool take_constant(const Box& /*box*/, std::span<const Scalar> /*values*/, int /*thread*/) {
    return false;
  }

  /// Memory of the sink's own that array `n` may be computed straight into. `take` still follows.
  virtual std::optional<View> destination(std::size_t /*n*/, const Box& /*box*/) { return std::nullopt; }

  /// False leaves a chunk out: it is neither read nor computed.
  virtual bool wants(const Box& /*chunk*/) { return true; }
};

/// Has one array computed straight into memory that covers this rank's share.
class ViewSink final : public Sink {
 public:
  explicit ViewSink(const View& target) : target_(target) {}
  void take(const Piece& /*piece*/) override {}
  std::optional<View> destination(std::size_t /*n*/, const Box& box) override { return target_.crop(box); }

 private:
  View target_;
};

struct PassOptions {
  /// For the progress bar and the report: `save out.h5`.
  std::string title = {};
  /// Each piece is then made of whole boxes of this shape, on a lattice from the origin and clipped to the
  /// array, whatever the user's hints and SLOPE_CHUNK say. `Grid(piece.box, granule)` lists them.
  Coords granule = {};
  /// Prefers long contiguous runs, and counts the sink's time as writing.
  bool writes_file = false;
  /// Hands over each tile while it is in the cache, in place of whole chunks. Not with a granule.
  bool by_tile = false;
  /// Fixes each rank's share.
  DistributionPtr distribution = nullptr;
};

/// What the planner must know to have lowered nodes of one shape read by all threads and ranks.
PlanRequest plan_request(const std::vector<NodePtr>& roots);

/// Making one and running it are collective. An error on any thread or rank is raised on all ranks.
class Pass {
 public:
  /// Computes whatever must be complete first, such as lookups, and plans the rest.
  Pass(const std::vector<Handle>& arrays, PassOptions options);
  ~Pass();

  const Plan& plan() const;

  void run(Sink& sink);
  /// Runs only chunks `first` up to `stop` of this rank's `plan().chunks`, for a sink that works in rounds
  /// with collective calls between them. The range may be empty, or reach past the last chunk.
  void run(Sink& sink, Index first, Index stop);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace slope::detail
