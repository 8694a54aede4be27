#include "ops/statistics/column_sums.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "core/cpu.hpp"

namespace slope::detail {
namespace {

/// Of all cells so far. A size is twice the bits of a magnitude.
struct Sizes {
  /// Two less than the smallest size that is not zero.
  std::uint32_t largest = 0, smallest = UINT32_MAX;
  /// The least bits as a signed number, which is the least possible for -0.
  std::int32_t lowest = 0;
};

/// A sum of squares starts from a power of two that it cannot double, so that each addition rounds at one
/// place, and what it lost takes two steps to find. Those are fused with the product where the processor can.
enum class Squares { none, plain, fused };

/// Rows that are added in registers, between a load and a store of the sums.
constexpr int rows_together = 4;

/// With `Extremes` it leaves `sizes` alone, which those mostly tell.
template <int Rows, Squares Kind, bool Extremes, bool First>
[[gnu::always_inline]] inline void add_rows(const float* cells, Index stride, Index columns, double pivot,
                                            ColumnSums* totals, Sizes* sizes) {
  constexpr bool has_squares = Kind != Squares::none;
  std::uint32_t largest = sizes->largest, smallest = sizes->smallest;
#pragma omp simd reduction(max : largest) reduction(min : smallest)
  for (Index n = 0; n < columns; ++n) {
    double sum = First ? -0.0 : totals->sums[n];
    double square = First || !has_squares ? pivot : totals->squares[n];
    double rest = First || !has_squares ? 0 : totals->square_rests[n];
    float least = First || !Extremes ? HUGE_VALF : totals->least[n];
    float greatest = First || !Extremes ? -HUGE_VALF : totals->greatest[n];
    std::int32_t known = First ? 0 : totals->known[n];
    std::uint32_t large = 0, small = UINT32_MAX;
#pragma GCC unroll 8
    for (int row = 0; row < Rows; ++row) {
      const float cell = cells[row * stride + n];
      const std::uint32_t kept = std::isnan(cell) ? 0 : UINT32_MAX,
                          bits = std::bit_cast<std::uint32_t>(cell) & kept;
      const double value = std::bit_cast<float>(bits);
      known -= static_cast<std::int32_t>(kept);
      sum += value;
      if constexpr (Extremes) {
        least = cell < least ? cell : least;
        greatest = cell > greatest ? cell : greatest;
      } else {
        large = 2 * bits > large ? 2 * bits : large;
        small = 2 * bits - 2 < small ? 2 * bits - 2 : small;
      }
      const double before = square;
      if constexpr (Kind == Squares::fused) {
        square = __builtin_fma(value, value, before);
        rest += __builtin_fma(value, value, before - square);
      } else if constexpr (Kind == Squares::plain) {
        square = before + value * value;
        rest += value * value + (before - square);
      }
    }
    totals->sums[n] = sum;
    totals->known[n] = known;
    if constexpr (has_squares) {
      totals->squares[n] = square;
      totals->square_rests[n] = rest;
    }
    if constexpr (Extremes) {
      totals->least[n] = least;
      totals->greatest[n] = greatest;
    }
    largest = large > largest ? large : largest;
    smallest = small < smallest ? small : smallest;
  }
  *sizes = {largest, smallest};
}

/// False, with only the largest size found, when some column reaches zero.
[[gnu::always_inline]] inline bool measure_extremes(const ColumnSums* totals, Index columns, Sizes* sizes) {
  // The bits of positive floats rise with them, and those of the others are less than 1.
  std::int32_t farthest = 0, nearest = INT32_MAX;
#pragma omp simd reduction(max : farthest) reduction(min : nearest)
  for (Index n = 0; n < columns; ++n) {
    const float least = totals->least[n], greatest = totals->greatest[n];
    const auto far = std::bit_cast<std::int32_t>(greatest > -least ? greatest : -least);
    const auto near = std::bit_cast<std::int32_t>(least > -greatest ? least : -greatest);
    farthest = far > farthest ? far : farthest;
    nearest = near < nearest ? near : nearest;
  }
  sizes->largest = 2 * static_cast<std::uint32_t>(farthest);
  sizes->smallest = nearest > 0 ? 2 * static_cast<std::uint32_t>(nearest) - 2 : UINT32_MAX;
  return nearest > 0;
}

/// Finds the smallest size and the lowest bits of some rows. No NaN can be mistaken for either.
[[gnu::always_inline]] inline void measure_cells(const Patch* patch, Index first_row, Sizes* sizes) {
  const float* rows[rows_together];
  for (Index n = 0; n < rows_together; ++n)
    rows[n] = static_cast<const float*>(patch->cells) +
              (first_row + n < patch->rows ? first_row + n : first_row) * patch->stride;
  std::uint32_t smallest = sizes->smallest;
  std::int32_t lowest = sizes->lowest;
  const Index columns = patch->slots;
#pragma omp simd reduction(min : smallest, lowest)
  for (Index n = 0; n < columns; ++n) {
    std::uint32_t small = UINT32_MAX;
    std::int32_t low = 0;
#pragma GCC unroll 8
    for (int row = 0; row < rows_together; ++row) {  // NOLINT: g++ vectorises no loop over a range here
      const auto bits = std::bit_cast<std::uint32_t>(rows[row][n]);
      small = 2 * bits - 2 < small ? 2 * bits - 2 : small;
      low = static_cast<std::int32_t>(bits) < low ? static_cast<std::int32_t>(bits) : low;
    }
    smallest = small < smallest ? small : smallest;
    lowest = low < lowest ? low : lowest;
  }
  sizes->smallest = smallest;
  sizes->lowest = lowest;
}

template <Squares Kind, bool Extremes>
Sizes add_all_rows(const Patch& patch, double pivot, ColumnSums& totals) {
  Sizes sizes;
  for (Index row = 0, rows = 0; row < patch.rows; row += rows) {
    rows = patch.rows - row >= rows_together ? rows_together : 1;
    const auto add = rows == 1 ? (row == 0 ? widest<add_rows<1, Kind, Extremes, true>>()
                                           : widest<add_rows<1, Kind, Extremes, false>>())
                               : (row == 0 ? widest<add_rows<rows_together, Kind, Extremes, true>>()
                                           : widest<add_rows<rows_together, Kind, Extremes, false>>());
    add(static_cast<const float*>(patch.cells) + row * patch.stride, patch.stride, patch.slots * patch.width,
        pivot, &totals, &sizes);
  }
  if (Extremes && !widest<measure_extremes>()(&totals, patch.slots, &sizes))
    for (Index row = 0; row < patch.rows; row += rows_together) widest<measure_cells>()(&patch, row, &sizes);
  return sizes;
}

template <Squares Kind>
Sizes add_with(const Patch& patch, bool with_extremes, double pivot, ColumnSums& totals) {
  return with_extremes ? add_all_rows<Kind, true>(patch, pivot, totals)
                       : add_all_rows<Kind, false>(patch, pivot, totals);
}

[[gnu::always_inline]] inline void take_away(double* squares, Index count, double pivot) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) squares[n] -= pivot;
}

[[gnu::always_inline]] inline void join_pairs(ColumnSums* totals, Index pairs) {
  alignas(64) double sums[Patch::most_columns / 2];
  alignas(64) std::int32_t known[Patch::most_columns / 2];
#pragma omp simd
  for (Index n = 0; n < pairs; ++n) {
    sums[n] = totals->sums[2 * n] + totals->sums[2 * n + 1];
    known[n] = totals->known[2 * n] + totals->known[2 * n + 1];
  }
#pragma omp simd
  for (Index n = 0; n < pairs; ++n) {
    totals->sums[n] = sums[n];
    totals->known[n] = known[n];
  }
}

void join_columns(Index slots, Index width, ColumnSums& totals) {
  for (; width % 2 == 0; width /= 2) widest<join_pairs>()(&totals, slots * width / 2);
  for (Index slot = 0; slot < slots && width > 1; ++slot) {
    totals.sums[slot] = std::reduce(totals.sums + slot * width, totals.sums + (slot + 1) * width);
    totals.known[slot] = std::reduce(totals.known + slot * width, totals.known + (slot + 1) * width);
  }
}

}  // namespace

bool ColumnAdder::add(const Patch& patch, bool with_squares, bool with_extremes, ColumnSums& totals) {
  const int count_bits = std::bit_width(static_cast<std::uint64_t>(patch.rows * patch.width - 1));
  for (;;) {
    const double pivot = with_squares ? std::ldexp(1.0, 2 * (ceiling_ - 126) + count_bits) : 0;
    const auto add_all = !with_squares                           ? add_with<Squares::none>
                         : vector_unit() == VectorUnit::baseline ? add_with<Squares::plain>
                                                                 : add_with<Squares::fused>;
    const Sizes sizes = add_all(patch, with_extremes, pivot, totals);
    // A sum takes a float's 24 bits, those between the exponents, and those of the count. What the squares
    // lose to rounding takes twice the last two less five, and so fits whenever a sum up to the ceiling
    // would.
    const int top = static_cast<int>(sizes.largest >> 24);
    const int highest = static_cast<int>(sizes.smallest >> 24) + 53 - 24 - count_bits;
    if (top == 255 || top > highest) return false;
    if (with_squares && (ceiling_ < top || ceiling_ > highest)) {
      ceiling_ = std::min(top + 2, highest);
      continue;
    }
    if (with_squares) widest<take_away>()(totals.squares, patch.slots, pivot);
    join_columns(patch.slots, patch.width, totals);
    // Floats compare the two zeros as equal.
    totals.has_extremes = with_extremes && sizes.lowest != INT32_MIN;
    return true;
  }
}

}  // namespace slope::detail
