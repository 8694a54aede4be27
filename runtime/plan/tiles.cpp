#include "plan/tiles.hpp"

#include <algorithm>
#include <cmath>

namespace slope::detail {
namespace {

/// Starting a row costs as much as so many of its cells.
constexpr Index row_cost = 64;

/// Skipping this many cells pays for a fetch of its own: along a row, and along the other axes.
constexpr Index least_gap_in_row = 1024, least_gap = 64;

/// The part of the cache that rings may take. Inputs and results pass through the rest.
constexpr double cache_for_rings = 0.7;

/// The vector instructions that could run while a byte of each of their lanes comes from main memory.
constexpr double instructions_per_byte = 6;

/// The same for the time that it takes to start a pass, times the lanes.
constexpr double instructions_per_pass = 4e6;

/// How much slower a pass is over arrays that have spilled to a file.
constexpr double spill_over_memory = 8;

/// A step that goes alone copies nothing into rings or out of them.
constexpr double pass_without_rings = 0.6;

/// Cells computed for each that is wanted, on average over steps whose halos shrink from `halo` to nothing.
double cascade_overhead(const Coords& tile, const Coords& halo, int axis) {
  double overhead = 1;
  for (; axis < 0; ++axis)
    overhead *= 1 + (static_cast<double>(halo[axis]) / 2 + (axis == -1 ? row_cost : 0)) /
                        static_cast<double>(tile[axis]);
  return overhead;
}

}  // namespace

std::optional<Coords> smaller_tile(const Fetch& fetch, const Machine& machine) {
  Coords tile = fetch.shape;
  Index inner_cells = 1;
  for (int axis = -1; axis >= -tile.axes(); inner_cells *= tile[axis--]) {
    const Index unused = (fetch.step[axis] - 1 - fetch.halo[axis]) * inner_cells;
    if (unused >= (axis == -1 ? least_gap_in_row : least_gap) && tile[axis] > 1) {
      tile[axis] = 1;
      return tile;
    }
  }
  if (fetch.bytes <=
      std::min(fetch.most_bytes, fetch.must_stay_cached ? machine.cache_bytes / 2 : fetch.bytes))
    return std::nullopt;
  // Halving an axis that is mostly halo would save little and double the work.
  int best = 0;
  double best_gain = 0.25;
  for (int axis = -tile.axes(); axis < 0; ++axis) {
    const Index span = tile[axis] * fetch.step[axis];
    const double gain = static_cast<double>(span) /
                        static_cast<double>(span + fetch.halo[axis] + (axis == -1 ? row_cost : 0));
    if (tile[axis] > 1 && gain > best_gain && !fetch.lines.involves(axis)) {
      best = axis;
      best_gain = gain;
    }
  }
  if (best == 0) return std::nullopt;
  tile[best] = ceil_div(tile[best], 2);
  return tile;
}

bool is_worth_peeling(const Coords& shape, const Halo& halo) {
  constexpr Index fewest_cells = 4096, shortest_row = 256, cells_for_each_of_halo = 16;
  return shape.product() >= fewest_cells &&
         (halo.width(-1) == 0 || shape[-1] >= shortest_row + cells_for_each_of_halo * halo.width(-1));
}

Coords cascade_tile(const CascadeLoad& load, const Coords& shape, const Machine& machine) {
  const double room = std::min(cache_for_rings * static_cast<double>(machine.cache_bytes),
                               static_cast<double>(machine.work_bytes) / machine.threads / 4);
  const auto cells_that_fit = static_cast<Index>(room / static_cast<double>(load.ring_bytes));
  Coords best = shape;
  double least = HUGE_VAL;
  for (Index columns = 1;; columns += 1 + columns / 8) {
    Coords tile = shape;
    tile[-1] = std::min(round_up(ceil_div(shape[-1], columns), most_lanes), shape[-1]);
    const Index rows =
        cells_that_fit / (tile[-1] + load.halo[-1] / 2) - (load.axis == -3 ? load.halo[-2] / 2 : 0);
    const bool is_narrowest = tile[-1] <= most_lanes;
    if (load.axis == -3)
      tile[-2] = ceil_div(shape[-2], ceil_div(shape[-2], std::max({rows, load.halo[-2] / 2, Index{1}})));
    const double overhead = cascade_overhead(tile, load.halo, load.axis);
    if ((rows > (load.axis == -3 ? load.halo[-2] / 2 : 0) || (is_narrowest && least == HUGE_VAL)) &&
        overhead < least) {
      best = tile;
      least = overhead;
    }
    if (is_narrowest || (load.axis == -2 && rows > 0)) return best;
  }
}

double cascade_cost(const CascadeLoad& load, const Coords& shape, bool spills) {
  // A chunk of a pass is seldom longer.
  constexpr Index longest_flow = 512;
  Coords tile = cascade_tile(load, shape.trailing(3, 1), Machine{});
  tile[load.axis] = std::min(tile[load.axis], longest_flow);
  // Both are over the arithmetic of one step.
  const double instructions = static_cast<double>(load.instructions) / static_cast<double>(load.steps);
  const double start = instructions_per_pass / instructions / static_cast<double>(shape.product());
  const double memory = (spills ? spill_over_memory : 1) * instructions_per_byte *
                        static_cast<double>(load.array_bytes) / static_cast<double>(load.instructions);
  if (load.steps == 1)
    return cascade_overhead(shape, {0, 0, 0}, -1) * (1 + memory * pass_without_rings) + start;
  // The first step has the whole halo, and later ones ever less.
  Coords whole_halo = load.halo;
  for (Index& width : whole_halo) width *= 2;
  return cascade_overhead(tile, load.halo, load.axis) +
         (cascade_overhead(tile, whole_halo, load.axis) * memory + start) / static_cast<double>(load.steps);
}

}  // namespace slope::detail
