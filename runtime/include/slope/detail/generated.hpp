/// The words that generated code is written in.
#pragma once

#include <bit>
#include <cmath>
#include <limits>
#include <slope/detail/kernel.hpp>
#include <slope/detail/row_ends.hpp>
#include <slope/detail/strips.hpp>
#include <slope/detail/units.hpp>

// False under options, such as -ffast-math, that let the compiler change floating results.
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || \
    defined(__NO_SIGNED_ZEROS__) || __FINITE_MATH_ONLY__
#define SLOPE_EXACT_MATH false
#else
#define SLOPE_EXACT_MATH true
#endif

namespace slope::detail::generated {

#ifdef __OPTIMIZE__
static constexpr bool is_optimised() { return true; }
#else
static constexpr bool is_optimised() { return false; }
#endif

// Defining SLOPE_NO_MIRROR_VALUES shows what they save.
#ifdef SLOPE_NO_MIRROR_VALUES
static constexpr bool ignores_mirror_values() { return true; }
#else
static constexpr bool ignores_mirror_values() { return false; }
#endif

/// Taking their operands by value, these compute both sides, so that a loop has no branch.
template <class T>
[[gnu::always_inline]] inline T pick(bool condition, T a, T b) {
  return condition ? a : b;
}

template <class T>
[[gnu::always_inline]] inline T lesser(T a, T b) {
  return b < a ? b : a;
}

template <class T>
[[gnu::always_inline]] inline T greater(T a, T b) {
  return a < b ? b : a;
}

/// Hides a constant from the compiler, which would round a function of it otherwise than the library does.
template <class T>
T unfolded(T value) {
  volatile T hidden = value;
  return hidden;
}

using Bytes = const char*;

inline Bytes bytes(const void* address) { return static_cast<Bytes>(address); }

/// A part of a uniform of `size` bytes. Reads are made ahead of the tests that guard them in the UDF, so one
/// that is out of range gives zero.
template <class T>
[[gnu::always_inline]] inline T fetch(Bytes uniform, Index offset, Index size) {
  T value{};
  if (offset >= 0 && offset <= size - Index{sizeof value})
    std::memcpy(&value, uniform + offset, sizeof value);
  return value;
}

template <class T>
[[gnu::always_inline]] inline T get(const void* address) {
  T value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

template <class T>
void put(void* address, T value) {
  std::memcpy(address, &value, sizeof value);
}

/// What a vector's `gather` is for a single cell.
template <class T>
[[gnu::always_inline]] inline T gather(Index address) {
  return get<T>(std::bit_cast<const void*>(address));
}

inline void set_halo(Halo* halos, int number, int axis, Index before, Index after) {
  halos[number].before[axis] = before;
  halos[number].after[axis] = after;
}

[[gnu::always_inline]] inline void tally(const Tile& tile, Index cells) { *tile.tally += cells; }
[[gnu::always_inline]] inline void escape(const Tile& tile) { *tile.escaped = true; }

/// How many of the results along an axis lie before a position in the tile.
[[gnu::always_inline]] inline Index listed(const Tile& tile, int axis, Index position) {
  return tile.step[axis] == 1 || position <= 0 ? position : (position - 1) / tile.step[axis] + 1;
}

/// An input or a result of a tile.
template <class T, int LeadAxis>
class Cells {
 public:
  [[gnu::always_inline]] explicit Cells(const Plane& plane)
      : plane_(plane), first_(plane.as<T>()), lead_(plane.lead) {}

  /// `indices` are those of the trailing axes before the last.
  template <class... I>
  [[gnu::always_inline]] T* row(I... indices) const {
    int axis = -static_cast<int>(sizeof...(I)) - 1;
    T* cells = first_;
    ((cells += axis == LeadAxis && lead_ != nullptr ? lead_[indices] : indices * plane_.stride[axis], ++axis),
     ...);
    return cells;
  }

 private:
  const Plane& plane_;
  T* first_;
  const Index* lead_;
};

/// One turn of a skewed band.
template <class T>
[[gnu::always_inline]] inline T* turn_of(const Plane& band, Index distance) {
  return band.as<T>() + distance;
}

/// The row that a sweep updates.
template <class T>
class SweptRow {
 public:
  explicit SweptRow(const Tile& tile) : cells_(tile.inputs[0].as<T>()) {}
  [[gnu::always_inline]] Index update(Index column, T value) const {
    return detail::update(cells_[column], value);
  }

 private:
  T* cells_;
};

/// Where a row of a tile starts in the whole array, along an axis that may be known only at run time.
template <class... I>
[[gnu::always_inline]] inline Index row_position(const Tile& tile, Index axis, I... indices) {
  const Index own[] = {indices..., 0}, n = axis + Index{sizeof...(I)} + 1;
  return tile.start[static_cast<int>(axis)] + (n >= 0 ? own[n] : 0);
}

/// This thread's memory for line buffers, good until the next call. It may be read past its end.
void* line_buffers(Index bytes);

/// A ring of the last few rows that a stage has computed; of planes, when it has more than two axes.
template <class T, int Axes>
class Lines {
 public:
  /// `reach` says how far before and after the tile it reaches along each axis after the ring's own.
  template <class... Widths>
  Lines(const Tile& tile, Index kept, Widths... reach)
      : mask_(static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(kept))) - 1) {
    constexpr Index line = 64 / sizeof(T);
    const Index widths[] = {reach...};
    Index cells = 1;
    for (int axis = -1; axis > -Axes; --axis) {
      const Index before = widths[2 * (Axes - 1 + axis)], after = widths[2 * (Axes - 1 + axis) + 1];
      const Index ahead = before + (axis == -1 ? (tile.start[-1] - before) & (line - 1) : 0);
      origin_ += ahead * cells;
      cells *= ahead + greater(tile.span(axis) + after, axis == -1 ? most_lanes : 0);
      // An odd number of cache lines keeps the rows out of each other's cache sets.
      stride_[axis - 1] = cells = ((cells + line - 1) / line | 1) * line;
    }
  }

  Index bytes() const { return (mask_ + 1) * stride_[-Axes] * Index{sizeof(T)}; }
  void place(char*& memory) {
    first_ = reinterpret_cast<T*>(std::exchange(memory, memory + bytes())) + origin_;
  }

  template <class... I>
  [[gnu::always_inline]] T* row(Index turn, I... indices) const {
    int axis = -Axes;
    T* cells = first_ + (turn & mask_) * stride_[axis];
    ((cells += indices * stride_[++axis]), ...);
    return cells;
  }

 private:
  Index mask_, origin_ = 0;
  Coords stride_;
  T* first_ = nullptr;
};

template <class... Rings>
void allocate(Rings&... rings) {
  char* memory = static_cast<char*>(line_buffers((rings.bytes() + ...)));
  (rings.place(memory), ...);
}

/// Whether the cells of a Lookup are too many to stay in a core's cache.
inline bool is_large(const Plane& lookup, Index cell_bytes) {
  return lookup.axes > 0 && lookup.extent[-lookup.axes] * lookup.stride[-lookup.axes] * cell_bytes > 2 << 20;
}

/// One axis of a Lookup.
struct LookupAxis {
  Index extent;
  Edge::Rule rule;
};

inline LookupAxis axis_of(const Plane& lookup, int axis) {
  return {lookup.extent[axis], lookup.edges[lookup.axes + axis].rule};
}

/// Moves each index to the cell that it stands for, or to -1 where a constant applies.
void resolve_each(Index* indices, int count, LookupAxis axis);

template <class T>
T edge_constant(const Plane& lookup, int axis) {
  return lookup.edges[lookup.axes + axis].value.as<T>();
}

template <class F>
const void* identity(F* function) {
  return reinterpret_cast<const void*>(function);
}

#define SLOPE_REGISTER_BYTES 16
SLOPE_BEGIN_UNIT(baseline)
#include <slope/detail/vectors.inc>
SLOPE_END_UNIT(baseline)
#undef SLOPE_REGISTER_BYTES

#if SLOPE_COMPILES(avx2)
#define SLOPE_REGISTER_BYTES 32
SLOPE_BEGIN_UNIT(avx2)
#include <slope/detail/vectors.inc>
SLOPE_END_UNIT(avx2)
#undef SLOPE_REGISTER_BYTES
#endif

#if SLOPE_COMPILES(avx512)
#define SLOPE_REGISTER_BYTES 64
SLOPE_BEGIN_UNIT(avx512)
#include <slope/detail/vectors.inc>
SLOPE_END_UNIT(avx512)
#undef SLOPE_REGISTER_BYTES
#endif

}  // namespace slope::detail::generated
