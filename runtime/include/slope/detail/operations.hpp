/// The compiled side of `Array<T>`.
#pragma once

#include <slope/detail/bind.hpp>
#include <slope/detail/statistics.hpp>

namespace slope {

enum class Direction { forward, backward };

namespace detail {

Shape shape_of(const Handle& array);

Handle filled(const Shape& shape, Scalar value);
Handle from_memory(Type type, const void* cells, Index count, const Shape& shape);
Handle from_parts(Type type, const void* cells, Index count, const Shape& start, const Shape& part,
                  const Shape& whole);

std::vector<Handle> apply(Call call);
Handle iterate(Index steps, Call call);

Handle with_edges(const Handle& array, const std::vector<Edge>& rules);
Handle with_chunk_hint(const Handle& array, const Shape& chunk);
Handle with_halo_hint(const Handle& array, const Shape& widths);
Handle every(const Handle& array, const Shape& steps);
Handle slice(const Handle& array, int axis, Index start, Index stop, Index step);
Handle at(const Handle& array, int axis, Index index);
Handle converted(const Handle& array, Type type);

struct LabelOptions {
  /// Cells touch by edges and corners too, and not by faces alone.
  bool corners = false;
  /// How many of the last axes they touch along, or 0 for all.
  int axes = 0;
};
Handle label(const Handle& mask, const LabelOptions& options, Type type);

Handle cache(const Handle& array);
std::vector<Handle> cache_all(std::vector<Handle> arrays);
/// Writes all cells, in row-major order, on every rank.
void gather(const Handle& array, void* cells);
/// `array` is the call's first. Returns the number of cells that changed.
Index sweep(Handle& array, Direction direction, Call call);

/// In the query library.
Handle indexed(const Handle& array);

/// The chunks of this rank's share of an array, computed when this is made.
class OwnChunks;
std::shared_ptr<const OwnChunks> own_chunks(const Handle& array);
Index count_of(const OwnChunks& chunks);
/// Returns the chunk's dense cells.
std::shared_ptr<const void> read_chunk(const std::shared_ptr<const OwnChunks>& chunks, Index n, Shape& start,
                                       Shape& shape);

}  // namespace detail
}  // namespace slope
