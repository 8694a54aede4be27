/// The words that generated code is written in.
#pragma once

#include <bit>
#include <cmath>
#include <limits>
#include <slope/detail/dispatch.hpp>
#include <slope/detail/kernel.hpp>
#include <slope/detail/row_ends.hpp>
#include <slope/detail/strips.hpp>

// Defining SLOPE_NO_MIRROR_VALUES shows what they save.
#ifdef SLOPE_NO_MIRROR_VALUES
#define SLOPE_SKIPS_MIRROR_VALUES false
#else
#define SLOPE_SKIPS_MIRROR_VALUES true
#endif

// False under options, such as -ffast-math, that let the compiler change floating results.
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || \
    defined(__NO_SIGNED_ZEROS__) || __FINITE_MATH_ONLY__
#define SLOPE_EXACT_MATH false
#else
#define SLOPE_EXACT_MATH true
#endif

namespace slope::detail::generated {

#ifdef __OPTIMIZE__
constexpr bool is_optimised = true;
#else
constexpr bool is_optimised = false;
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

/// Hides a constant from the compiler, which would round a function of it otherwise than the library does,
/// and would take two instructions for a min or max with it.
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
[[gnu::always_inline]] inline T element(Bytes table, Index offset) {
  T value;
  std::memcpy(&value, table + offset, sizeof value);
  return value;
}

/// A sum over the axes before the last, of which `indices` are the trailing ones.
template <class... I>
[[gnu::always_inline]] inline Index distance_to_row(const Coords& stride, I... indices) {
  [[maybe_unused]] int axis = -static_cast<int>(sizeof...(I)) - 1;
  Index distance = 0;
  ((distance += indices * stride[axis++]), ...);
  return distance;
}

/// An input or a result of a tile.
template <class T>
struct Cells {
  template <class... I>
  [[gnu::always_inline]] T* row(I... indices) const {
    return plane.as<T>() + distance_to_row(plane.stride, indices...);
  }

  const Plane& plane;
};

/// Where a row of a tile starts in the whole array, along an axis that may be known only at run time.
template <class... I>
[[gnu::always_inline]] inline Index row_position(const Tile& tile, Index axis, I... indices) {
  const Index own[] = {indices..., 0}, n = axis + Index{sizeof...(I)} + 1;
  return tile.start[static_cast<int>(axis)] + (n >= 0 ? own[n] : 0);
}

/// This thread's memory for line buffers, good until the next call.
void* line_buffers(Index bytes);

/// A ring of the last few rows that a stage has computed; of planes, when it has more than two axes.
template <class T, int Axes>
class Lines {
 public:
  /// `before` and `after` say how far around the tile it reaches along the axes after the ring's own.
  Lines(const Tile& tile, Index kept, const Index (&before)[Axes - 1], const Index (&after)[Axes - 1])
      : mask_(static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(kept))) - 1) {
    constexpr Index line = 64 / sizeof(T);
    Index cells = 1;
    for (int axis = -1; axis > -Axes; --axis) {
      const Index ahead =
          before[Axes - 1 + axis] + (axis == -1 ? (tile.start[-1] - before[Axes - 2]) & (line - 1) : 0);
      origin_ += ahead * cells;
      cells *= ahead + tile.span(axis) + after[Axes - 1 + axis];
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
    return first_ + distance_to_row(stride_, turn & mask_, indices...);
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

/// Turns indices along one axis of a Lookup into distances in cells, under that axis's edge rule. Where a
/// constant applies the distance is so far below zero that a sum over all axes stays there.
void resolve(const Plane& lookup, int axis, const int* indices, Index* distances, Index count);
void resolve(const Plane& lookup, int axis, const Index* indices, Index* distances, Index count);

/// Whether the cells of a Lookup are too many to stay in a core's cache.
template <class T>
bool is_large(const Plane& lookup) {
  return lookup.axes > 0 &&
         lookup.extent[-lookup.axes] * lookup.stride[-lookup.axes] > Index{(2 << 20) / sizeof(T)};
}

/// The distance may be one that stands for a constant.
template <class T>
[[gnu::always_inline]] inline void prefetch(const T* cells, Index distance) {
  __builtin_prefetch(std::bit_cast<const void*>(std::bit_cast<Index>(cells) + distance * Index{sizeof(T)}), 0,
                     2);
}

template <class T>
T edge_constant(const Plane& lookup, int axis) {
  return lookup.edges[lookup.axes + axis].value.as<T>();
}

template <class F>
const void* identity(F* function) {
  return reinterpret_cast<const void*>(function);
}

}  // namespace slope::detail::generated
