// convolution IN OUT: the eight 2x2 filters in "filters" over "image", then ReLU, then 2x2 max pooling.
#include <slope/slope.hpp>

using Filters = std::array<float, 32>;

SLOPE_UDF std::array<float, 8> convolve(slope::Stencil<float> s, const Filters& filters) {
  std::array<float, 8> channels{};
  for (int k = 0; k < 8; ++k)
    for (int tap = 0; tap < 4; ++tap) channels[k] += filters[4 * k + tap] * s(tap / 2, tap % 2);
  return channels;
}

SLOPE_UDF float relu(float x) { return std::max(x, 0.0F); }

// The last axis holds the channels.
SLOPE_UDF float pool(slope::Stencil<float> s) {
  return std::max({s(0, 0, 0), s(0, 1, 0), s(1, 0, 0), s(1, 1, 0)});
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 3) throw slope::Error("usage: convolution IN OUT");
  const auto weights = slope::open<float>(argv[1], "filters").to_vector();
  Filters filters{};
  if (weights.size() != filters.size()) throw slope::Error("'filters' must have 8 x 2 x 2 values");
  std::copy(weights.begin(), weights.end(), filters.begin());
  slope::open<float>(argv[1], "image")
      .apply(convolve, filters)
      .apply(relu)
      .apply(pool)
      .every(2, 2, 1)
      .save(argv[2], "features");
}
