// The cost of a chunk is ArrayUDF's: alpha * (its cells with their halo) + beta * (the reads that fetch
// them). In memory beta is small, and the model gives the paper's general chunks, which are cubes. In a file
// each contiguous run is a read of its own, and the model gives its layout-aware chunks, which keep whole
// rows.
#include "plan/plan.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace slope::detail {
namespace {

/// Beta, as the bytes that could be moved in the same time.
constexpr double row_cost = 384, read_cost = 8 << 10, write_cost = 48 << 10, piece_cost = 16 << 10;

/// A kernel that reads main memory itself waits at the start of each row, until prefetching has caught up.
constexpr double streamed_row_cost = 2048;

/// Beyond these sizes a chunk gains nothing but memory, and below them a thread is not worth waking.
constexpr double largest_chunk_bytes = 4 << 20, smallest_chunk_cells = 4 << 10;

/// A chunk that is still in the cache is written faster.
constexpr double largest_written_bytes = 1 << 20;

/// A chunk of whole lines may be this large, for the sake of longer runs in a file.
constexpr double largest_lines_bytes = 16 << 20;

/// A scan steps along so many lines in about the time that one takes.
constexpr double lines_in_step = 64;

/// A cascade repeats its whole halo around each chunk.
constexpr double largest_cascaded_bytes = 16 << 20;

/// How much slower a tile runs once it has left the core's cache.
constexpr double cache_miss_penalty = 1.4;

class CostModel {
 public:
  CostModel(const PlanRequest& request, const Coords& share) : request_(request), share_(share) {
    reach_ = request.reach.trailing(axes(), 0);
    if (request.whole_chunks && !request.in_bands)
      decodes_again_ = decoded_slab_bytes() > static_cast<double>(request.decoded_bytes);
  }

  int axes() const { return request_.shape.axes(); }
  /// Whether the reader has to drop file chunks before their neighbours are done with them.
  bool decodes_again() const { return decodes_again_; }

  /// The halo stops at the array's edges.
  double extent_with_halo(const Coords& piece, int axis) const {
    return static_cast<double>(std::min(piece[axis] + reach_[axis], request_.shape[axis]));
  }

  double bytes_with_halo(const Coords& piece) const {
    auto bytes = static_cast<double>(request_.cell_bytes);
    for (int axis = 0; axis < axes(); ++axis) bytes *= extent_with_halo(piece, axis);
    return bytes;
  }

  double tile_cost(const Coords& tile) const {
    // Kernels join a short last axis with the one before it, unless they read along it.
    const bool joined = axes() > 1 && reach_[-1] == 0 && tile[-1] == request_.shape[-1] && tile[-1] < 64;
    const double rows = bytes_with_halo(tile) / static_cast<double>(request_.cell_bytes) /
                        extent_with_halo(tile, -1) / (joined ? extent_with_halo(tile, -2) : 1);
    const bool seeks = request_.reads_file && !request_.whole_chunks;
    const double cost = bytes_with_halo(tile) + rows * (request_.streams ? streamed_row_cost : row_cost) +
                        (seeks ? runs(tile, request_.file_order) * read_cost : 0) + piece_cost;
    return cost / static_cast<double>(tile.product()) + carrying_cost(tile);
  }

  double chunk_cost(const Coords& chunk) const {
    double cost = request_.writes_file && request_.granule.empty() ? runs(chunk) * write_cost : 0;
    if (decodes_again_) cost += 8 * decoded_bytes(chunk);
    return (tile_cost(chunk) + cost / static_cast<double>(chunk.product())) * waiting(chunk);
  }

  /// Whether a piece of whole lines lies in a file in runs that cost more than a quarter of their bytes.
  bool has_short_lines(const Coords& piece) const {
    const double run_cost = request_.writes_file && request_.granule.empty() ? write_cost
                            : request_.reads_file                            ? read_cost
                                                                             : 0;
    return request_.lines.whole != 0 && runs(piece) * 4 * run_cost > bytes_with_halo(piece);
  }

  /// Whether a transposed file gives a piece in runs so short that asking for them costs more than their
  /// bytes.
  bool has_short_reads(const Coords& piece) const {
    return request_.reads_file && !request_.whole_chunks && !request_.file_order.empty() &&
           runs(piece, request_.file_order) * 2 * read_cost > bytes_with_halo(piece);
  }

 private:
  /// For each cell: that of steps which have too few lines, and of handing their state to the next piece.
  double carrying_cost(const Coords& piece) const {
    const int axis = request_.lines.axis;
    if (axis == 0) return 0;
    const double lines = std::min(static_cast<double>(piece.without(axis).product()), lines_in_step);
    const Index carried = piece[axis] < share_[axis] ? request_.lines.carried_bytes : 0;
    return 4 * (lines_in_step / lines - 1) +
           static_cast<double>(carried) / static_cast<double>(4 * piece[axis]);
  }

  /// The factor by which threads are slowed down, when the chunks of a column have to wait for each other.
  double waiting(const Coords& chunk) const {
    const int axis = request_.lines.axis;
    if (axis == 0 || chunk[axis] >= share_[axis]) return 1;
    const Index columns = Grid(Box::whole(share_), chunk).counts().without(axis).product();
    return std::max(request_.threads / static_cast<double>(columns), 1.0);
  }

  /// Contiguous stretches that a piece touches, of an array whose axes are stored in `order` or else as they
  /// are.
  double runs(const Coords& piece, const Coords& order = {}) const {
    const auto axis_at = [&](int place) { return order.empty() ? place : static_cast<int>(order[place]); };
    int place = axes() - 1;
    while (place > 0 && piece[axis_at(place)] >= request_.shape[axis_at(place)]) --place;
    double count = 1;
    while (--place >= 0) count *= extent_with_halo(piece, axis_at(place));
    return count;
  }

  /// The bytes of all file chunks that a piece touches.
  double decoded_bytes(const Coords& piece) const {
    auto bytes = static_cast<double>(request_.cell_bytes);
    for (int axis = 0; axis < axes(); ++axis) {
      const Index unit = request_.file_chunk[axis];
      const Index touched = round_up(piece[axis], unit) + 2 * round_up(ceil_div(reach_[axis], 2), unit);
      bytes *= static_cast<double>(std::min(touched, round_up(request_.shape[axis], unit)));
    }
    return bytes;
  }

  /// What must stay decoded for chunks in row-major order to meet each file chunk only once.
  double decoded_slab_bytes() const {
    Coords slab = share_;
    for (int axis = 0; axis < axes(); ++axis) {
      slab[axis] = 1;
      // An output is written in bands of whole rows, which come back to a file chunk for each of its indices.
      if (reach_[axis] > 0 || (request_.writes_file && request_.file_chunk[axis] > 1)) break;
    }
    return decoded_bytes(slab);
  }

  const PlanRequest& request_;
  Coords share_, reach_;
  bool decodes_again_ = false;
};

/// Halves the axis where that costs least, in multiples of `unit`. False when none can be halved.
template <class Cost>
bool halve(Coords& piece, const Coords& unit, Cost&& cost) {
  Coords best = piece;
  double best_cost = HUGE_VAL;
  for (int axis = 0; axis < piece.axes(); ++axis) {
    if (piece[axis] <= unit[axis]) continue;
    Coords half = piece;
    half[axis] = round_up(ceil_div(piece[axis], 2), unit[axis]);
    // Rows that start on a cache line need no partial vector at either end.
    if (axis == piece.axes() - 1 && unit[axis] == 1 && half[axis] > 128)
      half[axis] = round_up(half[axis], 64);
    if (const double half_cost = cost(half); half_cost < best_cost) {
      best = half;
      best_cost = half_cost;
    }
  }
  piece = best;
  return best_cost < HUGE_VAL;
}

/// A thread holds a chunk of results, what its sink makes of that, and a tile for every stage.
double room_for_chunk(const PlanRequest& request) {
  return static_cast<double>(request.work_bytes) / request.threads / 4;
}

double room_for_tile(const PlanRequest& request) { return room_for_chunk(request) * 4 / (request.depth + 3); }

/// While the reader can keep what it decodes, threads share the file's chunks, and a contiguous output is
/// better served by bands of whole rows.
bool follows_file_chunks(const PlanRequest& request, const CostModel& model) {
  return request.whole_chunks && !request.in_bands && request.granule.empty() &&
         (!request.writes_file || model.decodes_again());
}

Coords choose_chunk(const PlanRequest& request, const CostModel& model, const Coords& share) {
  const int axes = share.axes();
  const Coords granule = request.lines.grown(request.granule, request.shape);
  Coords chunk = share;
  for (int axis = 0; axis < axes; ++axis) {
    if (request.in_bands) chunk[axis] = std::min(chunk[axis], request.file_chunk[axis]);
    chunk[axis] = round_up(chunk[axis], granule[axis]);
  }

  const int forced = std::min(request.forced_chunk.axes(), axes);
  Coords unit = granule;
  for (int axis = -forced; axis < 0; ++axis)
    unit[axis] = chunk[axis] =
        std::min(round_up(std::min(request.forced_chunk[axis], chunk[axis]), granule[axis]), chunk[axis]);

  const auto bytes = [&] { return static_cast<double>(chunk.product() * request.cell_bytes); };
  const auto too_large = [&] {
    if (model.bytes_with_halo(chunk) > room_for_chunk(request) && bytes() * 64 > room_for_chunk(request))
      return true;
    const bool few = request.threads > 1 && Grid(Box::whole(share), chunk).size() < 4 * request.threads;
    if (few && static_cast<double>(chunk.product()) * static_cast<double>(request.weight) >=
                   2 * smallest_chunk_cells)
      return true;
    if (model.has_short_lines(chunk) && bytes() <= largest_lines_bytes) return false;
    // A wide halo earns a larger chunk, and so do short reads.
    const double largest = request.writes_file ? largest_written_bytes : largest_chunk_bytes;
    const bool earns_more = model.bytes_with_halo(chunk) >= 1.1 * bytes() || model.has_short_reads(chunk);
    return !model.decodes_again() &&
           bytes() >
               (request.cascades && earns_more ? largest_cascaded_bytes : (earns_more ? 4 : 1) * largest);
  };
  const auto cost = [&](const Coords& piece) { return model.chunk_cost(piece); };

  if (follows_file_chunks(request, model)) {
    Coords whole = request.lines.grown(request.file_chunk, request.shape);
    for (int axis = -forced; axis < 0; ++axis) whole[axis] = unit[axis];
    for (int axis = 0; axis < axes - forced; ++axis) chunk[axis] = round_up(chunk[axis], whole[axis]);
    while (too_large() && halve(chunk, whole, cost)) continue;
  }
  while (too_large() && halve(chunk, unit, cost)) continue;
  // The budget outranks a hint.
  while (bytes() > room_for_chunk(request) && halve(chunk, granule, cost)) continue;
  return chunk;
}

/// One stage over memory copies nothing, and finds in the cache the planes that it shares with the tile
/// before it. So a stencil across planes does best on a stack of thin slices, if the cache holds enough of
/// them.
std::optional<Coords> slice_of(const PlanRequest& request, const CostModel& model, Coords chunk) {
  const Coords reach = request.reach.trailing(3, 0);
  if (request.depth != 1 || request.reads_file || reach[0] == 0 ||
      chunk.product() != chunk.trailing(3, 1).product())
    return std::nullopt;
  const double room = std::min(static_cast<double>(request.cache_bytes), room_for_tile(request));
  while (chunk[-3] > 1 && model.bytes_with_halo(chunk) > room) chunk[-3] = ceil_div(chunk[-3], 2);
  return chunk[-3] >= 2 * reach[0] ? std::optional(chunk) : std::nullopt;
}

/// A pass that streams fills no buffer, so only the cells that it comes back to need stay in the cache: those
/// within its reach along the first axis that has one.
bool streams_whole(const PlanRequest& request, const CostModel& model, Coords chunk) {
  for (int axis = 0; axis < chunk.axes(); ++axis) {
    chunk[axis] = 1;
    if (request.reach.trailing(chunk.axes(), 0)[axis] > 0) break;
  }
  return request.streams && 2 * model.bytes_with_halo(chunk) <= static_cast<double>(request.cache_bytes);
}

Coords choose_tile(const PlanRequest& request, const CostModel& model, const Coords& chunk) {
  if (request.cascades) return chunk;
  if (const auto slice = slice_of(request, model, chunk)) return *slice;
  // It copies no halo either, so across planes it takes few rows of many.
  const bool has_planes = chunk.axes() > 2 && request.reach.trailing(3, 0)[0] > 0;
  for (Coords rows = chunk;; rows[-2] = ceil_div(rows[-2], 2)) {
    if (streams_whole(request, model, rows)) return rows;
    if (!has_planes || rows[-2] <= std::max<Index>(2 * request.reach[-2], 1)) break;
  }
  // A long chain over memory goes back and forth between two buffers, with a halo that shrinks to nothing.
  const bool alternates = request.depth > 2 && !request.reads_file;
  const auto cost = [&](const Coords& tile) { return model.tile_cost(tile); };
  Coords tile = chunk, best = chunk;
  double best_cost = HUGE_VAL;
  do {
    const double bytes = model.bytes_with_halo(tile);
    const double in_use = alternates ? bytes + static_cast<double>(tile.product() * request.cell_bytes)
                                     : bytes * (std::min(request.depth, 2) + 1);
    const bool cached = in_use <= static_cast<double>(request.cache_bytes);
    const double price =
        cost(tile) * (cached ? 1 : cache_miss_penalty) * (bytes > room_for_tile(request) ? 8 : 1);
    if (price < best_cost) {
      best = tile;
      best_cost = price;
    }
    if (cached && bytes <= room_for_tile(request)) break;
  } while (halve(tile, request.lines.grown({}, request.shape), cost));
  return best;
}

DistributionPtr choose_distribution(const PlanRequest& request) {
  const int axes = request.shape.axes();
  const LineOrder& lines = request.lines;
  const LineOrder uncut = lines.axis == 0 ? lines : lines.with(LineOrder::whole_along(lines.axis));
  Cuts cuts{
      uncut.grown(request.granule, request.shape), request.whole_chunks ? request.file_chunk : Coords{}, {}};
  const double run_cost =
      (request.reads_file && !request.whole_chunks) || request.writes_file ? read_cost : row_cost;
  auto inner_bytes = static_cast<double>(request.cell_bytes);
  cuts.face_cost.resize(axes);
  for (int axis = axes - 1; axis >= 0; --axis) {
    // A cut costs its halo, and one more run for each line of the faster axes that it crosses.
    cuts.face_cost[axis] =
        static_cast<double>(request.reach.trailing(axes, 0)[axis]) + run_cost / inner_bytes;
    inner_bytes *= static_cast<double>(std::max<Index>(request.shape[axis], 1));
  }
  return bisected_distribution(request.shape, request.ranks, std::move(cuts));
}

/// As many columns as make a layer of the share move side by side, so that files are gone through in their
/// order, unless what they carry takes too much room.
Turns choose_turns(const PlanRequest& request, const Plan& plan) {
  constexpr Index most_columns = 256;
  const LineOrder& lines = request.lines;
  if (lines.axis == 0) return {};
  const Index layer = plan.chunks.counts().trailing(-1 - lines.axis, 1).product();
  const Index room =
      request.work_bytes / 8 / (plan.chunk.without(lines.axis).product() * lines.carried_bytes + 1);
  return {plan.chunks.counts(), lines,
          std::max<Index>(std::min({layer, room, most_columns}), request.threads)};
}

}  // namespace

Plan make_plan(const PlanRequest& request) {
  Plan plan;
  plan.distribution = request.distribution ? request.distribution : choose_distribution(request);
  plan.share = plan.distribution->share(request.rank);
  plan.chunk = plan.tile = Coords::all(request.shape.axes(), 1);
  if (plan.share.empty()) return plan;
  if (request.shape.axes() > 0) {
    const CostModel model(request, plan.share.shape);
    plan.chunk = choose_chunk(request, model, plan.share.shape);
    plan.tile =
        choose_tile(request, model, intersect(Box::whole(plan.chunk), Box::whole(plan.share.shape)).shape);
  }
  // Chunks start where the share does, or at the file chunk in which it starts.
  Coords origin = plan.share.start;
  if (request.whole_chunks && request.granule.empty())
    for (int axis = 0; axis < origin.axes(); ++axis) origin[axis] -= origin[axis] % request.file_chunk[axis];
  plan.chunks = Grid(plan.share, plan.chunk, origin);
  plan.turns = choose_turns(request, plan);
  plan.backward = request.lines.backward;
  return plan;
}

double halo_overhead(const Coords& shape, const Coords& reach) {
  // A fixed size, not this machine's cache: every rank must come to the same answer.
  double cells = 1 << 17, overhead = 1;
  std::vector<int> axes;
  for (int axis = 0; axis < shape.axes(); ++axis)
    if (reach[axis] > 0) axes.push_back(axis);
  std::sort(axes.begin(), axes.end(), [&](int a, int b) { return shape[a] < shape[b]; });
  for (std::size_t n = 0; n < axes.size(); ++n) {
    const auto extent = static_cast<double>(std::max<Index>(shape[axes[n]], 1));
    const double side = std::min(std::pow(cells, 1.0 / static_cast<double>(axes.size() - n)), extent);
    // An array that would fit one tile is still cut up among the threads.
    overhead *= std::min(side + static_cast<double>(reach[axes[n]]), 2 * extent) / side;
    cells /= side;
  }
  return overhead;
}

}  // namespace slope::detail
