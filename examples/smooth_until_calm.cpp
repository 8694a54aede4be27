// smooth_until_calm IN NAME LIMIT OUT: smooths a field in the cache until no cell differs from the mean of
// its neighbours by more than LIMIT.
#include <iostream>
#include <slope/query.hpp>
#include <slope/slope.hpp>

static float excess(slope::Stencil<float> s) {
  return s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1)) / 4;
}

SLOPE_UDF float roughness(slope::Stencil<float> s) { return std::abs(excess(s)); }

// A missing neighbour leaves the cell as it is.
SLOPE_UDF float smooth(slope::Stencil<float> s) {
  return std::isnan(excess(s)) ? s(0, 0) : s(0, 0) - excess(s) / 2;
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 5) throw slope::Error("usage: smooth_until_calm IN NAME LIMIT OUT");
  const double limit = std::stod(argv[3]);
  auto field = slope::open<float>(argv[1], argv[2]).cache();

  int steps = 0;
  for (; (field.apply(roughness) > limit).count() > 0; ++steps) {
    if (steps == 10'000) throw slope::Error("the field is still rough after 10000 steps; raise LIMIT");
    field = field.apply(smooth).cache();
  }
  field.save(argv[4], argv[2], {.attributes = {{"smoothing_steps", steps}}});
  if (runtime.rank() == 0) std::cout << "calm after " << steps << " steps\n";
}
