// fronts IN NAME OUT: how sharply a field changes at each cell, after a little smoothing.
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

SLOPE_UDF float smooth(Field s) { return (4 * s(0, 0) + s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1)) / 8; }

SLOPE_UDF float steepness(Field s) {
  const float dy = (s(1, 0) - s(-1, 0)) / 2, dx = (s(0, 1) - s(0, -1)) / 2;
  return std::sqrt(dx * dx + dy * dy);
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 4) throw slope::Error("usage: fronts IN NAME OUT");
  slope::open<float>(argv[1], argv[2]).apply(smooth).apply(steepness).save(argv[3], "fronts");
}
