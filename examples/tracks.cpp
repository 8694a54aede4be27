// tracks IN NAME OUT THRESHOLD: follows the regions above a threshold through the steps of the first axis.
// Regions that touch from one step to the next make one track, also where they split or merge.
#include <slope/slope.hpp>
#include <string>

using slope::Index;

SLOPE_UDF bool is_above(float value, float threshold) { return value > threshold; }
SLOPE_UDF Index step_of(slope::Stencil<float> s) { return s.index(0); }

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 5) throw slope::Error("usage: tracks IN NAME OUT THRESHOLD");
  const auto field = slope::open<float>(argv[1], argv[2]);
  const auto tracks = field.apply(is_above, std::stof(argv[4])).label({.corners = true}).cache();
  const auto values = field.groups(tracks);
  const auto steps = field.apply(step_of).groups(tracks);
  slope::save(argv[3], {{"track", tracks},
                        {"cells", steps.count()},
                        {"peak", values.max()},
                        {"first_step", steps.min()},
                        {"last_step", steps.max()}});
}
