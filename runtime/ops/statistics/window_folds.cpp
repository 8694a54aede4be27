#include "ops/statistics/window_folds.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/cpu.hpp"
#include "core/text.hpp"
#include "ops/statistics/accumulator.hpp"

namespace slope::detail {
namespace {

using Fold = Folding::Fold;

/// Floating cells: their sum, and how many there are.
template <class T>
[[gnu::always_inline]] inline void add_to_sum(const void* from, void* to, const void* cells, Index lanes) {
  const auto* old = static_cast<const double*>(from);
  auto* next = static_cast<double*>(to);
#pragma omp simd
  for (Index n = 0; n < lanes; ++n) {
    const double value = static_cast<const T*>(cells)[n];
    next[n] = old[n] + (std::isnan(value) ? 0 : value);
    next[lanes + n] = old[lanes + n] + (std::isnan(value) ? 0 : 1);
  }
}

template <Reduction Kind>
[[gnu::always_inline]] inline bool finish_sum(const void* left, const void* right, void* results, Index lanes,
                                              const Window* window) {
  const auto *a = static_cast<const double*>(left), *b = static_cast<const double*>(right);
  const auto least = static_cast<double>(window->min_count);
#pragma omp simd
  for (Index n = 0; n < lanes; ++n) {
    const double sum = a[n] + b[n], count = a[lanes + n] + b[lanes + n];
    if constexpr (Kind == Reduction::count)
      static_cast<Index*>(results)[n] = std::bit_cast<Index>(count + 0x1p52) - std::bit_cast<Index>(0x1p52);
    else
      static_cast<double*>(results)[n] = count < least ? NAN : Kind == Reduction::mean ? sum / count : sum;
  }
  return true;
}

/// Floating cells: the greatest, or with a `Sign` of -1 the negated least; and how many there are.
template <class T, int Sign>
[[gnu::always_inline]] inline void add_to_extreme(const void* from, void* to, const void* cells,
                                                  Index lanes) {
  const auto* old = static_cast<const double*>(from);
  auto* next = static_cast<double*>(to);
#pragma omp simd
  for (Index n = 0; n < lanes; ++n) {
    const double cell = static_cast<const T*>(cells)[n], value = Sign > 0 ? cell : -cell, best = old[n];
    next[n] = value > best ? value : best;
    next[lanes + n] = old[lanes + n] + (std::isnan(value) ? 0 : 1);
  }
}

template <class T, int Sign>
[[gnu::always_inline]] inline bool finish_extreme(const void* left, const void* right, void* results,
                                                  Index lanes, const Window* window) {
  const auto *a = static_cast<const double*>(left), *b = static_cast<const double*>(right);
  const auto least = static_cast<double>(std::max<Index>(window->min_count, 1));
#pragma omp simd
  for (Index n = 0; n < lanes; ++n) {
    const double first = a[n], second = b[n], best = first > second ? first : second;
    static_cast<T*>(results)[n] = static_cast<T>(a[lanes + n] + b[lanes + n] < least ? NAN
                                                 : Sign > 0                          ? best
                                                                                     : -best);
  }
  return true;
}

/// Floating cells: how many there are, the first of them, and the sums of their distances from that one and
/// of the squares of those. Measured from one of the window's own cells, the squares do not cancel.
template <class T>
[[gnu::always_inline]] inline void add_to_moments(const void* from, void* to, const void* cells,
                                                  Index lanes) {
  const auto* old = static_cast<const double*>(from);
  auto* next = static_cast<double*>(to);
#pragma omp simd
  for (Index n = 0; n < lanes; ++n) {
    const double value = static_cast<const T*>(cells)[n], count = old[n], kept = old[lanes + n];
    const double origin = count == 0 ? value : kept, distance = std::isnan(value) ? 0 : value - origin;
    next[n] = count + (std::isnan(value) ? 0 : 1);
    next[lanes + n] = origin;
    next[2 * lanes + n] = old[2 * lanes + n] + distance;
    next[3 * lanes + n] = old[3 * lanes + n] + distance * distance;
  }
}

template <Reduction Kind>
[[gnu::always_inline]] inline bool finish_moments(const void* left, const void* right, void* results,
                                                  Index lanes, const Window* window) {
  const auto *a = static_cast<const double*>(left), *b = static_cast<const double*>(right);
  const auto least = static_cast<double>(window->min_count);
#pragma omp simd
  for (Index n = 0; n < lanes; ++n) {
    const double count = a[n] + b[n], gap = b[lanes + n] - a[lanes + n], shift = a[n] * b[n] == 0 ? 0 : gap;
    const double sum = a[2 * lanes + n] + b[2 * lanes + n] + b[n] * shift;
    const double squares =
        a[3 * lanes + n] + b[3 * lanes + n] + shift * (2 * b[2 * lanes + n] + b[n] * shift);
    const double rough = (squares - sum * sum / count) / count, variance = rough < 0 ? 0 : rough;
    static_cast<double*>(results)[n] = count < least               ? NAN
                                       : Kind == Reduction::stddev ? __builtin_sqrt(variance)
                                                                   : variance;
  }
  return true;
}

/// Integers: the sums of their lower and of their upper halves, neither of which can overflow.
template <class T>
[[gnu::always_inline]] inline void add_to_halves(const void* from, void* to, const void* cells, Index lanes) {
  const auto* old = static_cast<const T*>(from);
  auto* next = static_cast<T*>(to);
#pragma omp simd
  for (Index n = 0; n < lanes; ++n) {
    const T value = static_cast<const T*>(cells)[n];
    next[n] = old[n] + (value & UINT32_MAX);
    next[lanes + n] = old[lanes + n] + (value >> 32);
  }
}

template <class T, Reduction Kind>
[[gnu::always_inline]] inline bool finish_halves(const void* left, const void* right, void* results,
                                                 Index lanes, const Window* window) {
  const auto *a = static_cast<const T*>(left), *b = static_cast<const T*>(right);
  const auto width = static_cast<double>(window->width);
  T lost = 0;
#pragma omp simd reduction(| : lost)
  for (Index n = 0; n < lanes; ++n) {
    const T both = a[n] + b[n], lower = both & UINT32_MAX, upper = a[lanes + n] + b[lanes + n] + (both >> 32);
    if constexpr (Kind == Reduction::mean) {
      static_cast<double*>(results)[n] =
          (static_cast<double>(upper) * 0x1p32 + static_cast<double>(lower)) / width;
    } else {
      static_cast<T*>(results)[n] = upper << 32 | lower;
      lost |= (upper << 32 >> 32) ^ upper;
    }
  }
  return lost == 0;
}

/// Integers: the greatest, once `Flip` has put their bits in the order that is wanted.
template <Index Flip>
[[gnu::always_inline]] inline void add_to_greatest(const void* from, void* to, const void* cells,
                                                   Index lanes) {
#pragma omp simd
  for (Index n = 0; n < lanes; ++n) {
    const Index value = static_cast<const Index*>(cells)[n] ^ Flip, best = static_cast<const Index*>(from)[n];
    static_cast<Index*>(to)[n] = value > best ? value : best;
  }
}

template <Index Flip>
[[gnu::always_inline]] inline bool finish_greatest(const void* left, const void* right, void* results,
                                                   Index lanes, const Window* /*window*/) {
#pragma omp simd
  for (Index n = 0; n < lanes; ++n) {
    const Index a = static_cast<const Index*>(left)[n], b = static_cast<const Index*>(right)[n];
    static_cast<Index*>(results)[n] = (a > b ? a : b) ^ Flip;
  }
  return true;
}

template <class T>
Fold floating_fold(Reduction kind) {
  const auto lowest = std::bit_cast<Index>(-HUGE_VAL);
  switch (kind) {
    case Reduction::min: return {widest<add_to_extreme<T, -1>>(), widest<finish_extreme<T, -1>>(), lowest};
    case Reduction::max: return {widest<add_to_extreme<T, 1>>(), widest<finish_extreme<T, 1>>(), lowest};
    case Reduction::variance:
      return {widest<add_to_moments<T>>(), widest<finish_moments<Reduction::variance>>()};
    case Reduction::stddev: return {widest<add_to_moments<T>>(), widest<finish_moments<Reduction::stddev>>()};
    case Reduction::count: return {widest<add_to_sum<T>>(), widest<finish_sum<Reduction::count>>()};
    case Reduction::mean: return {widest<add_to_sum<T>>(), widest<finish_sum<Reduction::mean>>()};
    default: return {widest<add_to_sum<T>>(), widest<finish_sum<Reduction::sum>>()};
  }
}

template <class T>
Fold integer_fold(Reduction kind) {
  constexpr Index flip = std::is_signed_v<T> ? 0 : INT64_MIN;
  switch (kind) {
    case Reduction::min:
      return {widest<add_to_greatest<~flip>>(), widest<finish_greatest<~flip>>(), INT64_MIN};
    case Reduction::max: return {widest<add_to_greatest<flip>>(), widest<finish_greatest<flip>>(), INT64_MIN};
    case Reduction::mean: return {widest<add_to_halves<T>>(), widest<finish_halves<T, Reduction::mean>>()};
    default: return {widest<add_to_halves<T>>(), widest<finish_halves<T, Reduction::sum>>()};
  }
}

Fold fold_for(Reduction kind, Type cells) {
  if (is_floating(cells))
    return cells == Type::f32 ? floating_fold<float>(kind) : floating_fold<double>(kind);
  return cells == Type::i64 ? integer_fold<std::int64_t>(kind) : integer_fold<std::uint64_t>(kind);
}

Index rows_of_state(Reduction kind) {
  return kind == Reduction::variance || kind == Reduction::stddev ? 4 : 2;
}

}  // namespace

Type sliding_type(Reduction kind, Type cells) {
  if (is_floating(cells)) return cells;
  if (kind == Reduction::count || kind == Reduction::variance || kind == Reduction::stddev) return Type::f64;
  return result_type(Reduction::sum, cells);
}

Index scratch_bytes_per_lane(const Window& window, Index count) {
  return (std::min(window.width, count) + 1) * rows_of_state(window.kind) * Index{sizeof(Index)};
}

Folding::Folding(const Window& window, Type cells)
    : window_(window), cells_(cells), fold_(fold_for(window.kind, cells)) {}

Index Folding::state_rows() const { return rows_of_state(window_.kind); }

void Folding::clear(std::byte* state, Index lanes) const {
  std::memset(state, 0, state_rows() * lanes * sizeof(Index));
  for (Index n = 0; n < lanes && fold_.empty != 0; ++n)
    std::memcpy(state + n * sizeof(Index), &fold_.empty, sizeof(Index));
}

void Folding::finish(const std::byte* left, const std::byte* right, std::byte* results, Index lanes) const {
  if (!fold_.finish(left, right, results, lanes, &window_))
    fail("sum: the total of a window overflows ", cells_, "; take .as<double>() first");
}

void slide(const Window& window, Type cells, const Lanes& lanes, std::byte* scratch) {
  const Folding fold(window, cells);
  const Index width = window.width, state_words = rows_of_state(window.kind) * lanes.lanes;
  const Index cell_step = lanes.cell_stride * size_of(cells);
  const Index result_step = lanes.result_stride * size_of(result_type(window.kind, cells));
  const auto state = [&](Index n) { return scratch + n * state_words * sizeof(Index); };
  for (Index done = 0, count = 0; done < lanes.count; done += count) {
    const std::byte* line = lanes.cells + done * cell_step;
    const Index in_block = width - (lanes.first + done) % width;
    count = std::min(in_block, lanes.count - done);
    // State n holds the cells from n to the end of the block. State `count` is the one that runs.
    std::byte* running = state(count);
    fold.clear(running, lanes.lanes);
    for (Index n = in_block - 1; n >= 0; --n)
      fold.add(state(std::min(n + 1, count)), state(std::min(n, count)), line + n * cell_step, lanes.lanes);
    fold.clear(running, lanes.lanes);
    for (Index n = 0, next = in_block; n < count; ++n) {
      for (; next < n + width; ++next) fold.add(running, running, line + next * cell_step, lanes.lanes);
      fold.finish(state(n), running, lanes.results + (done + n) * result_step, lanes.lanes);
    }
  }
}

}  // namespace slope::detail
