// median IN NAME OUT: a 5x5 median filter, for the hot pixels of a detector.
#include <slope/slope.hpp>

SLOPE_UDF std::uint16_t median(slope::Stencil<std::uint16_t> s) {
  std::array<std::uint16_t, 25> window{};
  for (int n = 0; n < 25; ++n) window[n] = s(n / 5 - 2, n % 5 - 2);
  std::nth_element(window.begin(), window.begin() + 12, window.end());
  return window[12];
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 4) throw slope::Error("usage: median IN NAME OUT");
  slope::open<std::uint16_t>(argv[1], argv[2])
      .edges(slope::Edge::reflect)
      .apply(median)
      .save(argv[3], "median");
}
