// Extremes over wide boxes, and integers in narrow lanes, give the reference's bits: NaN and zeros too.
// RUN: slopec build %s -o %t && %cxx %s -o %t.reference -lslope && %t.reference > %t.want
// RUN: %t | diff - %t.want
// RUN: env SLOPE_CHUNK=5,37 SLOPE_VECTOR_UNIT=baseline %t | diff - %t.want
#include <random>

#include "Inputs/digest.hpp"

using Field = slope::Stencil<float>;
using Bytes = slope::Stencil<std::uint8_t>;

SLOPE_UDF float largest(Field s, int r) {
  float best = s(0, 0);
  for (int i = -r; i <= r; ++i)
    for (int j = -r; j <= 2 * r; ++j) best = std::max(best, s(i, j));
  return best;
}

SLOPE_UDF float by_columns(Field s) {
  float best = 1;
  for (int j = -3; j < 5; ++j)
    for (int i = 1; i <= 6; ++i)
      if (s(i, j) < best) best = s(i, j);
  return best;
}

SLOPE_UDF float afresh(Field s, int r) {
  float best = -HUGE_VALF;
  for (int i = -r; i <= r; ++i)
    for (int j = -1; j <= 1; ++j) best = std::max(s(i, j), best);
  return best;
}

SLOPE_UDF float of_numbers(Field s, int r) {
  float best = NAN;
  for (int j = 0; j < r; ++j) best = std::fmin(best, s(j));
  return best + 1;
}

SLOPE_UDF int range(Bytes s, int r) {
  int low = 255, high = 0;
  for (int k = -1; k <= 0; ++k)
    for (int i = -r; i <= r; ++i)
      for (int j = -r; j <= r; ++j) {
        low = std::min<int>(low, s(k, i, j));
        high = std::max<int>(s(k, i, j), high);
      }
  return high - low;
}

SLOPE_UDF std::uint8_t mean(Bytes s) {
  int total = 0;
  for (int i = -1; i <= 1; ++i) total += s(i, -1) + s(i, 0) + s(i, 1);
  return static_cast<std::uint8_t>((total + 4) / 9);
}

SLOPE_UDF std::int16_t sobel(Bytes s) {
  const int x = s(-1, 1) - s(-1, -1) + 2 * (s(0, 1) - s(0, -1)), y = s(1, 0) * 3 - s(-1, 0);
  return static_cast<std::int16_t>(x < y ? std::abs(x) >> 1 : (x * y) % 77 - (~y << 3));
}

SLOPE_UDF int wide_sum(Bytes s, int r) {
  int total = 0;
  for (int i = -r; i <= r; ++i)
    for (int j = -2; j <= 2; ++j) total += s(i, j);
  return total;
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  std::mt19937 random(3);
  std::vector<float> reals(std::size_t{2} * 21 * 1100);
  std::vector<std::uint8_t> bytes(reals.size());
  for (float& cell : reals) {
    const auto n = random() % 400;
    cell = n == 0 ? NAN : n < 3 ? static_cast<float>(random() % 200) - 100 : n % 2 == 0 ? 0.0F : -0.0F;
  }
  for (std::uint8_t& cell : bytes)
    cell = static_cast<std::uint8_t>(random() % 16 == 0 ? random() : 250 - random() % 9);
  const auto a = slope::from_memory(std::span(reals), {2, 21, 1100})
                     .edges(slope::Edge::wrap, slope::Edge::constant(NAN));
  const auto b = slope::from_memory(std::span(bytes), {2, 21, 1100}).edges(slope::Edge::reflect);
  for (const int r : {-1, 0, 1, 4}) {
    digest("largest", a.apply(largest, r));
    digest("afresh", a.apply(afresh, r));
    digest("of_numbers", a.apply(of_numbers, 9 * r));
    digest("range", b.apply(range, r));
    digest("wide_sum", b.apply(wide_sum, r));
  }
  digest("by_columns", a.apply(by_columns));
  digest("by_columns", a.apply(by_columns).every(2, 3));
  digest("mean", b.apply(mean));
  digest("sobel", b.apply(sobel));
}
