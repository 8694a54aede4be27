#include "ops/statistics/walk.hpp"

#include <algorithm>

#include "graph/checking.hpp"

namespace slope::detail {
namespace {

/// A tile of this size stays in the cache beside its slots, and is worth a request.
constexpr Index tile_bytes = 192 << 10;

/// The slots' state is updated once for the rows of a tile, which costs little beside so many, up to this
/// size.
constexpr Index deep_rows = 20, deep_tile_bytes = 2 << 20;

/// Whether one index of `axis` can be read without paying for its neighbours.
bool reads_indices_apart(const PlanRequest& request, int axis) {
  constexpr Index shortest_read = 4096;
  if (request.distribution || request.reach[axis] > 0) return false;
  if (request.whole_chunks) return request.file_chunk[axis] == 1;
  return request.shape.trailing(request.shape.axes() - 1 - axis, 1).product() * request.cell_bytes >=
         shortest_read;
}

}  // namespace

PlanRequest for_one_thread(PlanRequest request) {
  request.work_bytes /= request.threads;
  request.threads = request.ranks = 1;
  request.rank = 0;
  request.distribution = nullptr;
  return request;
}

Walk::Walk(PlanRequest request, const Selection& selection, const Box& slots)
    : group_axis_(selection.group_axis()) {
  Box cells = selection.cells_of(slots);
  pick_members(selection, slots, request);
  if (members_) cells = cells.with_range(group_axis_, 0, members_->size());
  if (request.distribution) {
    const Box share = request.distribution->share(request.rank);
    if (share.empty()) return;  // which no intersection shows for an array of no axes
    cells = intersect(cells, share);
    request.distribution = nullptr;
    request.rank = 0;
    request.ranks = 1;
  }
  origin_ = cells.start;
  request.shape = cells.shape;
  if (cells.empty()) return;
  plan_ = make_plan(request);
  follow_file_chunks(request);
  if (cells.axes() > 0 && selection.width(0) >= deep_rows) deepen_tiles(request);
}

void Walk::pick_members(const Selection& selection, const Box& slots, const PlanRequest& request) {
  const GroupIndex* groups = selection.groups();
  if (groups == nullptr || groups->order.empty() || groups->is_in_order ||
      slots.shape[group_axis_] == groups->size() || !reads_indices_apart(request, group_axis_))
    return;
  std::vector<Index> indices(groups->order.begin() + groups->starts[slots.start[group_axis_]],
                             groups->order.begin() + groups->starts[slots.stop(group_axis_)]);
  std::ranges::sort(indices);
  members_.emplace();
  for (const Index index : indices) members_->add(index);
}

/// With no halo and no output to suit, a thread is done with each chunk of the file before it takes the next.
void Walk::follow_file_chunks(const PlanRequest& request) {
  const int axes = request.shape.axes();
  if (!request.whole_chunks || request.in_bands || !request.forced_chunk.empty() || plan_.share.empty() ||
      request.reach != Coords::all(axes, 0))
    return;
  const Index tile_cells = std::max<Index>(
      std::min(tile_bytes, request.work_bytes / request.threads / (request.depth + 3)) / request.cell_bytes,
      1);
  Coords chunk = request.file_chunk, lattice = chunk;
  for (int axis = axes - 1; axis >= 0; --axis) {
    while (chunk[axis] < request.shape[axis] && 2 * chunk.product() <= tile_cells) chunk[axis] *= 2;
    const bool is_renumbered = members_ && axis == group_axis_;
    lattice[axis] = is_renumbered ? 0 : -(origin_[axis] % request.file_chunk[axis]);
  }
  const Grid chunks(plan_.share, chunk, lattice);
  if (request.threads > 1 && chunks.size() < 2 * request.threads) return;
  plan_.chunk = chunk;
  plan_.chunks = chunks;
  plan_.tile = contiguous_piece(chunk, tile_cells);
}

/// Where a file is read a row of slots at a time, a tile had better leave the core's cache than have few
/// rows.
void Walk::deepen_tiles(const PlanRequest& request) {
  if (!request.reads_file || request.whole_chunks || request.depth > 0 || !request.forced_chunk.empty() ||
      request.threads > 1 || plan_.share.empty() || plan_.tile[0] >= deep_rows)
    return;
  Coords tile = plan_.share.shape;
  tile[0] = deep_rows;
  if (tile.product() * request.cell_bytes > std::min(deep_tile_bytes, request.work_bytes / 3)) return;
  plan_.chunk = plan_.tile = tile;
  plan_.chunks = Grid(plan_.share, tile, plan_.share.start);
}

std::vector<Box> Walk::in_input(const Box& planned) const {
  Box box = planned;
  for (int axis = 0; axis < box.axes(); ++axis) box.start[axis] += origin_[axis];
  if (!members_) return {box};
  std::vector<Box> boxes;
  for (const Positions::Stretch& stretch : members_->part(box.start[group_axis_], box.stop(group_axis_)))
    boxes.push_back(box.with_range(group_axis_, stretch.source, stretch.source + stretch.count));
  return boxes;
}

void Walk::feed(Index chunk, Evaluator& evaluator, std::span<const Family> families, std::span<Tally> tallies,
                const std::function<void(Index cells)>& after_tile) const {
  const Box planned = plan_.chunks[chunk];
  std::vector<bool> is_done(families.size());
  for (std::size_t n = 0; n < families.size(); ++n) {
    const Node& input = *families[n].cells;
    const auto value =
        families[n].numbers ? std::nullopt : checked_constant(evaluator, input, in_input(planned)[0]);
    if (!value) continue;
    tallies[n].add_constant(in_input(planned)[0], *value);
    is_done[n] = true;
    for (Index* counter : {&evaluator.counters.cells_computed, &evaluator.counters.cells_skipped})
      *counter += input.profile().depth > 0 ? planned.cells() : 0;
  }
  if (std::ranges::count(is_done, false) == 0) return after_tile(planned.cells());

  const Grid tiles(planned, plan_.tile, planned.start);
  for (Index tile = 0; tile < tiles.size(); ++tile) {
    for (const Box& box : in_input(tiles[tile])) {
      for (std::size_t n = 0; n < families.size(); ++n) {
        const Family& family = families[n];
        if (is_done[n]) continue;
        const Cells numbers =
            family.numbers ? evaluator.get(*family.numbers, family.selection.numbers_for(box)) : Cells{};
        tallies[n].add(evaluator.get(*family.cells, box).view, family.numbers ? &numbers.view : nullptr);
      }
      after_tile(box.cells());
    }
  }
}

}  // namespace slope::detail
