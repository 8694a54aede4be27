// masked WORK FILE: stencils that leave land, which is 0, as it is.
#include "timing.hpp"

using Field = slope::Stencil<float>;

// A 5x5 filter that weighs each neighbour by how much it resembles the centre.
SLOPE_UDF float costly(Field s) {
  if (s(0, 0) == 0) return 0;
  float total = 0, weights = 0;
  for (int i = -2; i <= 2; ++i) {
    for (int j = -2; j <= 2; ++j) {
      const float step = s(i, j) - s(0, 0), weight = 1 / (1 + step * step);
      total += weight * s(i, j);
      weights += weight;
    }
  }
  return total / weights;
}

SLOPE_UDF float cheap(Field s) { return s(0, 0) == 0 ? 0 : s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1); }

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const std::string work = argv[1];
  const auto a = slope::open<float>(argv[2], "a").cache();
  if (work == "costly") measure(runtime, [&] { return a.apply(costly); }, 5);
  if (work == "cheap") measure(runtime, [&] { return a.apply(cheap); }, a.size() > 1 << 22 ? 15 : 301);
  if (work == "chain") measure(runtime, [&] { return a.apply(costly).apply(cheap).apply(costly); });
}
