/// Where generated code meets the runtime. A translated file describes its kernels here, and the runtime
/// uses one wherever the lazy graph has the calls that it was made for.
#pragma once

#include <slope/detail/bind.hpp>

namespace slope::detail {

/// One call of a UDF within a kernel.
struct Step {
  /// As `Udf::identity`.
  const void* udf;
  const char* roles;
  /// For each array argument, the earlier step whose result it is, or `outside`.
  std::vector<int> sources;
  /// Guards against a file that was translated with other definitions than it was compiled with.
  std::vector<std::size_t> uniform_sizes;

  static constexpr int outside = -1;
};

/// What a kernel takes from one of the arrays that come from outside it.
struct InputUse {
  /// How many offsets or indices it is read with, or -1 when it is not read.
  int offsets = -1;
  /// The axes that it must have for its `index` and `extent` calls.
  int axes = 0;
};

/// The least or greatest cell of a box around each cell of an input. The runtime computes it, and the kernel
/// reads it as one more input.
struct Window {
  int input;
  bool greatest;
  /// Whether a NaN is the result, and the last of equal cells wins. Otherwise NaN is skipped, and the first.
  bool keeps_nan;
  /// Those along which the box is wide, counted from the end, from the UDF's innermost loop outwards.
  std::vector<int> axes;
};

/// A skewed band has `sweep_rows` rows, or half as many. Its buffers have `sweep_pitch` cells across them,
/// and no offset is further than `sweep_reach`.
inline constexpr Index sweep_rows = 32, sweep_pitch = 48, sweep_reach = 4;

struct Kernel {
  /// `laplace`, or `blur+gradient`.
  const char* name;
  /// The last gives the result.
  std::vector<Step> steps;
  std::vector<InputUse> inputs = {};
  std::vector<Window> windows = {};
  /// Sets a halo for each input; then how far from the array's edges the steps stay clear of each other's
  /// edge rules; then for each window its first and last offsets. The tile has only its uniforms and extents.
  /// False when the kernel does not hold for those, and null when a halo is unbounded.
  bool (*halos)(const Tile& tile, Halo* halos) = nullptr;
  bool uses_position = false;
  /// Whether it may set `Tile::escaped`. The checked path then computes those cells again.
  bool escapes = false;
  /// Whether stages hand rows to each other through line buffers.
  bool line_buffered = false;
  /// Whether it tests vectors of cells for mirror values.
  bool skips_blocks = false;
  /// Whether the steps after the first see its `std::array` result as their last axis.
  bool spreads_channels = false;
  /// When it heeds `Tile::row_ends`, the bytes of its inputs that it then copies for each cell; else -1.
  Index padding_bytes = -1;

  /// The vector path, which loops over the last `loop_axes` axes of a tile.
  int loop_axes = 1;
  /// The axis, counted from the end, along which it heeds `Plane::lead`; or 0 for none.
  int lead_axis = 0;
  /// The cells in one turn of its innermost loop. It reads a shorter row of an input as if it had so many.
  Index lanes = 1;
  /// The rows that it computes side by side.
  Index rows_together = 1;
  /// About how many it takes for one vector of cells.
  Index instructions = 1;
  Rows rows = nullptr;
  /// The step along the last axis that `rows` was made for, or 0 for any.
  Index last_step = 1;
  ChunkLoop chunk_loop = nullptr;

  /// The scalar path and the sweep of a function, one row at a time.
  Rows scalar = nullptr;
  Rows sweep = nullptr;
  /// The sweep in vectors, over a band in which each row is `skew` cells behind the one above it. Axis -2 of
  /// the tile goes along the rows, and axis -1 across them. Its one result counts each row's changes, in
  /// unsigned integers of the size of a cell.
  Rows skewed = nullptr;
  Index skew = 0;

  /// Whether the result is known from the centre of one input alone; if so, writes it.
  bool (*mirror)(const Tile& tile, int input, const void* centre, void* result) = nullptr;

  /// Whether it must give the bits of the user's functions, so that SLOPE_CHECK can compare the two.
  bool exact = true;
  /// Whether C++ leaves its result open where it meets a NaN: it sorts, or looks at a number's sign or bits.
  bool open_at_nan = false;
  /// Whether it may give either of +0 and -0, as a sort, `fmin` and `fmax` may.
  bool chooses_zeros = false;
};

/// Makes a kernel known. Returns true, so that it can initialise a static.
bool add_kernel(Kernel kernel);

}  // namespace slope::detail
