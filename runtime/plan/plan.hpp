/// Chooses how a pass is cut up: a share for each rank, chunks for its threads, tiles for their caches.
#pragma once

#include "plan/distribution.hpp"
#include "plan/line_order.hpp"
#include "plan/machine.hpp"

namespace slope::detail {

/// Everything that a plan depends on. Planning reads no file and sends no message.
struct PlanRequest : Machine {
  Coords shape;
  /// Bytes per cell of all results together.
  Index cell_bytes = 4;
  /// The halo, both sides together, and the number of stages that it adds up over.
  Coords reach;
  int depth = 1;

  /// Whether one kernel takes cells that lie in memory straight to the chunk.
  bool streams = false;
  /// Whether a cascade computes the chunk, and cuts it into tiles by itself.
  bool cascades = false;

  bool reads_file = false, writes_file = false;
  /// The input file's chunks, when it has any, and whether they can only be read whole.
  Coords file_chunk;
  bool whole_chunks = false;
  /// Whether `file_chunk` is instead a band that no chunk should exceed, since the reader keeps only a few.
  bool in_bands = false;
  /// The axes from the slowest in the input file to the fastest, or none when that is their own order.
  Coords file_order;

  /// As in `Profile`. Neither shares nor chunks nor tiles cut whole lines, and shares keep ordered ones too.
  LineOrder lines;
  Index weight = 1;

  /// Chunks must be made of whole boxes of this shape, when it is given.
  Coords granule;
  /// A chunk shape that the user asked for, on the trailing axes.
  Coords forced_chunk;
  /// Shares to keep, such as those that the input already has. They must not cut through granules.
  DistributionPtr distribution;
};

struct Plan {
  DistributionPtr distribution;
  /// This rank's part of the array, and that part cut into chunks.
  Box share;
  Grid chunks;
  Coords chunk, tile;
  Turns turns = {};
  /// Whether the tiles of a chunk are taken from the last to the first.
  bool backward = false;
};

/// Takes time in proportion to log(ranks), whatever the size of the array.
Plan make_plan(const PlanRequest& request);

/// Cells read per cell of result, when a tile of typical size takes `reach` around it.
double halo_overhead(const Coords& shape, const Coords& reach);

}  // namespace slope::detail
