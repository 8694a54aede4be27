// One UDF of each kind whose loops must be vectorised.
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

SLOPE_UDF float laplace(Field s) { return 4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1)); }

SLOPE_UDF double branches(slope::Stencil<double> s, float wind) {
  if (s(0, 0) == 0) return 0;
  return wind > 0 ? std::sqrt(s(0, -1)) : std::floor(s(0, 1)) / s(1, 0);
}

SLOPE_UDF int radius(slope::Stencil<int> s, int r) {
  int total = 0;
  for (int i = -r; i <= r; ++i)
    for (int j = -r; j <= r; ++j) total += s(i, j);
  return total;
}

SLOPE_UDF std::uint8_t median(slope::Stencil<std::uint8_t> s) {
  std::array<std::uint8_t, 9> window{};
  for (int n = 0; n < 9; ++n) window[n] = s(n / 3 - 1, n % 3 - 1);
  std::nth_element(window.begin(), window.begin() + 4, window.end());
  return window[4];
}

SLOPE_UDF int divides(slope::Stencil<int> s) {
  return s(0) == 0 ? 0 : s(1) / s(0) + s(std::clamp(s(1), -2, 2));
}

SLOPE_UDF bool mask(slope::Stencil<std::int16_t> s, bool wet) { return wet && s(0) > s(1); }

SLOPE_UDF std::array<float, 8> channels(Field s) {
  std::array<float, 8> all{};
  for (int k = 0; k < 8; ++k) all[k] = static_cast<float>(k + 2) * s(0, 0) + s(1, 1);
  return all;
}

SLOPE_UDF float pool(Field s) { return std::max({s(0, 0, 0), s(0, 1, 0), s(1, 0, 0), s(1, 1, 0)}); }

SLOPE_UDF float gathers(float x, slope::Lookup<float> table) { return table(static_cast<int>(x)) * x; }

void use(const slope::Array<float>& a, const slope::Array<int>& whole) {
  (void)whole.apply(radius, 3);
  (void)a.apply(laplace).apply(laplace).apply(channels).apply(pool).every(2, 2, 1);
}
