// The papers' convolutional layer: 8 filters of 2x2 weights, ReLU and pooling.
#pragma once

#include <algorithm>
#include <slope/slope.hpp>

using Filters = std::array<std::array<float, 4>, 8>;

SLOPE_UDF inline std::array<float, 8> convolve(slope::Stencil<float> s, const Filters& w) {
  std::array<float, 8> out{};
  for (int k = 0; k < 8; ++k)
    out[k] = w[k][0] * s(0, 0) + w[k][1] * s(0, 1) + w[k][2] * s(1, 0) + w[k][3] * s(1, 1);
  return out;
}
SLOPE_UDF inline float relu(float x) { return std::max(x, 0.0F); }
SLOPE_UDF inline float pool(slope::Stencil<float> s) {
  return std::max({s(0, 0, 0), s(0, 1, 0), s(1, 0, 0), s(1, 1, 0)});
}

inline slope::Array<float> convolution(const slope::Array<float>& a) {
  Filters w{};
  for (int n = 0; n < 32; ++n) w[n / 4][n % 4] = static_cast<float>(n * 7 % 11 - 5) / 4;
  return a.apply(convolve, w).apply(relu).apply(pool).every(2, 2, 1);
}
