// C++ as people write it takes the vector path, and gives the bits of the untranslated build.
// RUN: slopec build %s -o %t && %cxx %s -o %t.reference -lslope
// RUN: %t.reference > %t.want && env SLOPE_CHECK=0 %t | diff - %t.want
// RUN: env SLOPE_CHUNK=4,53 %t | diff - %t.want
// RUN: slopec explain %s | FileCheck %s --implicit-check-not '{{scalar|checked}} path'
// CHECK-COUNT-24: vector path
#include <bit>
#include <bitset>
#include <complex>
#include <numeric>
#include <optional>
#include <ranges>

#include "Inputs/digest.hpp"

using Field = slope::Stencil<float>;

SLOPE_UDF float strided(Field s, unsigned radius) {
  float total = 0;
  for (unsigned n = 0; n <= 2 * radius; n += 2) total += s(0, static_cast<int>(n) - static_cast<int>(radius));
  return total;
}

SLOPE_UDF float counted_down(Field s, short count) {
  float total = 0;
  while (count--) total = total / 2 + s(0, -count);
  int row = 0;
  do total += s(row, 1);
  while (++row < 3);
  return total;
}

SLOPE_UDF float clipped(Field s, int radius) {
  const slope::Index here = s.index(1), last = std::min(here + radius, s.extent(1) - 1);
  float total = 0;
  for (slope::Index j = std::max<slope::Index>(here - radius, 0); j <= last; ++j) total += s(0, j - here);
  return total;
}

struct Tap {
  int row, column;
  float weight;
};

SLOPE_UDF float tapped(Field s, const std::vector<Tap>& taps) {
  float total = 0;
  for (const auto& [row, column, weight] : taps) total += weight * s(row, column);
  return total;
}

SLOPE_UDF float displaced(Field s) {
  const auto step = static_cast<int>(std::lround(s(0, 0) / 3));
  return step >= -2 && step <= 2 ? s(0, step) : 0;
}

SLOPE_UDF float median_of_positive(Field s) {
  float window[9];
  int count = 0;
  for (int n = 0; n < 9; ++n)
    if (const float cell = s(n / 3 - 1, n % 3 - 1); cell > 0) window[count++] = cell;
  std::sort(window, window + count, std::greater<>());
  return count == 0 ? 0 : window[count / 2];
}

SLOPE_UDF float nearest_in_value(Field s) {
  std::array<float, 4> around{s(-1, 0), s(1, 0), s(0, -1), s(0, 1)};
  std::ranges::sort(around, {}, [&](float cell) { return std::abs(cell - s(0, 0)); });
  return around[0] + 2 * around[1];
}

SLOPE_UDF float inserted(Field s) {
  float sorted[7];
  for (int n = 0; n < 7; ++n) sorted[n] = s(0, n - 3);
  for (int n = 1; n < 7; ++n) {
    const float moving = sorted[n];
    int place = n - 1;
    for (; place >= 0 && sorted[place] > moving; --place) sorted[place + 1] = sorted[place];
    sorted[place + 1] = moving;
  }
  return sorted[2] + sorted[3] * sorted[4];
}

SLOPE_UDF int classified(float x) {
  static const std::array<float, 5> limits{-8, -2, 0, 3, 9};
  return static_cast<int>(std::lower_bound(limits.begin(), limits.end(), x) - limits.begin());
}

SLOPE_UDF int bits(float x) {
  const auto word = std::bit_cast<std::uint32_t>(x);
  return std::popcount(word) + std::countl_zero(std::rotl(word, 9) | 1U);
}

SLOPE_UDF int flags(Field s) {
  std::bitset<8> brighter;
  for (int n = 0; n < 8; ++n) brighter[n] = s(1, n - 4) > s(0, 0);
  return static_cast<int>(brighter.count() + 16 * brighter.to_ulong());
}

static std::optional<float> root(float x) { return x < 0 ? std::nullopt : std::optional(std::sqrt(x)); }
SLOPE_UDF float some_root(Field s) { return root(s(0, 0)).value_or(root(s(0, 1)).value_or(-1)); }

SLOPE_UDF float turned(Field s) {
  const std::complex<float> here(s(0, 0), s(1, 0)), next(s(0, 1), s(1, 1));
  return (here * std::conj(next) + 2.0F).imag();
}

SLOPE_UDF int first_peak(Field s, int radius) {
  int found = -1;
  for (int i = -1; i <= 1; ++i) {
    for (int j = -radius; j <= radius; ++j) {
      if (s(i, j) < -10.5F) return -2;
      if (s(i, j) > 7) goto done;
      ++found;
    }
  }
  found = 1000;
done:
  return 2 * found;
}

SLOPE_UDF float skipped_rows(Field s) {
  float total = 0;
  for (int i = -1; i <= 1; ++i) {
    for (int j = -1; j <= 1; ++j)
      if (s(i, j) < -9) goto next_row;
    total += s(i, 0);
  next_row:;
  }
  return total;
}

static std::vector<float> above(Field s, float least) {
  std::vector<float> cells;
  for (const int i : {-1, 0, 1})
    for (const int j : {-1, 0, 1})
      if (s(i, j) > least) cells.push_back(s(i, j));
  return cells;
}

SLOPE_UDF float collected(Field s) {
  std::vector<float> cells = above(s, -3);
  if (cells.empty()) return 0;
  std::ranges::sort(cells);
  cells.pop_back();
  return std::accumulate(cells.begin(), cells.end(), static_cast<float>(cells.size()));
}

SLOPE_UDF float sized(Field s) {
  std::vector<float> cells(3, 1.0F), weights{1, 2, 4};
  cells.reserve(5);
  cells.emplace_back(s(0, 0));
  weights.push_back(s(0, 1));
  for (int n = 0; n < 2; ++n) cells.at(n) += s(n, 2);
  const std::vector<float> copy = cells;
  cells.clear();
  return std::inner_product(copy.begin(), copy.end(), weights.begin(), static_cast<float>(cells.size()));
}

SLOPE_UDF float ranged(Field s) {
  float total = 0;
  for (const int n : std::views::iota(-2, 3)) total = total / 2 + s(0, n);
  for (const float cell : std::views::iota(0, 3) | std::views::transform([&](int n) { return s(n, 0); }))
    total += cell;
  return total;
}

SLOPE_UDF float heaviest(Field s) {
  const std::array<Tap, 3> taps{{{0, 1, s(0, 1)}, {1, 0, s(1, 0)}, {1, 1, s(1, 1)}}};
  const int Tap::* const part = s(0, 0) > 0 ? &Tap::row : &Tap::column;
  return static_cast<float>(std::ranges::max(taps, {}, &Tap::weight).*part);
}

SLOPE_UDF float adjusted(Field s, Tap tap) {
  tap.weight *= s(0, 0);
  tap.row = -tap.row;
  return tap.weight * s(tap.row, tap.column);
}

struct Shift {
  SLOPE_UDF float operator()(Field s) const { return s(0, distance); }
  int distance;
};

// The names are those that generated code is likely to use.
SLOPE_UDF float rows(Field tile, Field first, float j) { return tile(0, 1) - first(1, 0) * j; }

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const slope::Array<float> a = uneven();
  digest("strided", a.apply(strided, 3U));
  digest("counted_down", a.apply(counted_down, short{5}));
  digest("clipped", a.apply(clipped, 4));
  digest("tapped", a.apply(tapped, std::vector<Tap>{{-2, 1, 0.5F}, {0, -7, 3}}));
  digest("displaced", a.apply(displaced));
  digest("median_of_positive", a.apply(median_of_positive));
  digest("nearest_in_value", a.apply(nearest_in_value));
  digest("inserted", a.apply(inserted));
  digest("classified", a.apply(classified));
  digest("bits", a.apply(bits));
  digest("flags", a.apply(flags));
  digest("some_root", a.apply(some_root));
  digest("turned", a.apply(turned));
  digest("first_peak", a.apply(first_peak, 3));
  digest("skipped_rows", a.apply(skipped_rows));
  digest("collected", a.apply(collected));
  digest("sized", a.apply(sized));
  digest("ranged", a.apply(ranged));
  digest("heaviest", a.apply(heaviest));
  digest("adjusted", a.apply(adjusted, Tap{2, -1, 0.5F}));
  digest("Shift", a.apply(Shift{-3}));
  digest("rows", a.apply(rows, a, 2.0F));
  digest("computed capture", a.apply([reach = argc + 1](Field s) { return s(reach, -reach); }));
  const float weights[] = {1, 2, static_cast<float>(argc)};
  const char offset = static_cast<char>(argc);
  const double gain = argc / 3.0;
  digest("captures", a.apply([=](Field s) { return gain * s(0, offset) + weights[2] * weights[1]; }));
}
