#include "ops/statistics/column_sums.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "core/cpu.hpp"
#include "ops/statistics/exact_sum.hpp"

namespace slope::detail {
namespace {

/// The bits of the largest magnitude so far, and one less than those of the smallest that is not zero.
struct Sizes {
  std::uint32_t largest = 0, smallest = UINT32_MAX;
};

/// Rows that are added in registers, between a load and a store of the sums.
constexpr int rows_together = 4;

template <int Rows, bool Squares, bool First>
[[gnu::always_inline]] inline void add_rows(const float* cells, Index stride, Index columns,
                                            ColumnSums* totals, Sizes* sizes) {
  std::uint32_t largest = sizes->largest, smallest = sizes->smallest;
#pragma omp simd reduction(max : largest) reduction(min : smallest)
  for (Index n = 0; n < columns; ++n) {
    double sum = First ? -0.0 : totals->sums[n];
    double square = First || !Squares ? 0 : totals->squares[n];
    double rest = First || !Squares ? 0 : totals->square_rests[n];
    std::int32_t known = First ? 0 : totals->known[n];
    std::uint32_t most = 0, least = UINT32_MAX;
#pragma GCC unroll 4
    for (int row = 0; row < Rows; ++row) {
      const auto bits = std::bit_cast<std::uint32_t>(cells[row * stride + n]);
      const std::uint32_t kept = static_cast<std::int32_t>(bits & INT32_MAX) > 0x7f800000 ? 0 : UINT32_MAX;
      const std::uint32_t size = bits & kept & INT32_MAX;
      const double value = std::bit_cast<float>(bits & kept);
      known -= static_cast<std::int32_t>(kept);
      most = size > most ? size : most;
      least = size - 1 < least ? size - 1 : least;
      sum += value;
      if constexpr (Squares) {
        const double term = value * value, before = square;
        square = before + term;
        rest += rounding_error(before, term, square);
      }
    }
    totals->sums[n] = sum;
    totals->known[n] = known;
    if constexpr (Squares) {
      totals->squares[n] = square;
      totals->square_rests[n] = rest;
    }
    largest = most > largest ? most : largest;
    smallest = least < smallest ? least : smallest;
  }
  *sizes = {largest, smallest};
}

template <bool Squares>
Sizes add_all_rows(const Patch& patch, ColumnSums& totals) {
  Sizes sizes;
  for (Index row = 0, rows = 0; row < patch.rows; row += rows) {
    rows = patch.rows - row >= rows_together ? rows_together : 1;
    const auto add =
        rows == 1 ? (row == 0 ? widest<add_rows<1, Squares, true>>() : widest<add_rows<1, Squares, false>>())
                  : (row == 0 ? widest<add_rows<rows_together, Squares, true>>()
                              : widest<add_rows<rows_together, Squares, false>>());
    add(static_cast<const float*>(patch.cells) + row * patch.stride, patch.stride, patch.slots * patch.width,
        &totals, &sizes);
  }
  return sizes;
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

bool sum_columns(const Patch& patch, bool with_squares, ColumnSums& totals) {
  const Sizes sizes = with_squares ? add_all_rows<true>(patch, totals) : add_all_rows<false>(patch, totals);
  join_columns(patch.slots, patch.width, totals);
  // A sum takes a float's 24 bits, those between the exponents, and those of the count. What the squares lose
  // to rounding takes twice the last two less five, and so fits whenever the sum does.
  const auto count_bits = std::bit_width(static_cast<std::uint64_t>(patch.rows * patch.width - 1));
  const std::uint32_t top = sizes.largest >> 23, bottom = sizes.smallest >> 23;
  return sizes.largest == 0 || (top < 255 && 24 + (top - bottom) + count_bits <= 53);
}

}  // namespace slope::detail
