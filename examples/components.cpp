// components IN NAME OUT THRESHOLD: labels each 4-connected region above a threshold, by sweeps.
// Array::label does that job much faster, as in tracks.cpp.
#include <slope/slope.hpp>
#include <string>

using slope::Index;

SLOPE_UDF Index own_label(slope::Stencil<float> s, float threshold) {
  return s(0, 0) > threshold ? s.index(-2) * s.extent(-1) + s.index(-1) + 1 : 0;
}

// Takes over the highest label among the neighbours that the sweep has already passed.
template <int Behind>
SLOPE_UDF Index spread(slope::Stencil<Index> s) {
  return s(0, 0) == 0 ? 0 : std::max({s(0, 0), s(Behind, 0), s(0, Behind)});
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 5) throw slope::Error("usage: components IN NAME OUT THRESHOLD");
  auto labels = slope::open<float>(argv[1], argv[2]).apply(own_label, std::stof(argv[4]));
  for (Index changed = 1; changed > 0;) {
    changed = labels.sweep(slope::Direction::forward, spread<-1>);
    changed += labels.sweep(slope::Direction::backward, spread<1>);
  }
  labels.save(argv[3], "labels");
}
