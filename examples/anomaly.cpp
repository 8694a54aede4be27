// anomaly IN NAME OUT: the mean over the first axis, and how far each step lies from it.
#include <cstdio>
#include <slope/slope.hpp>

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 4) throw slope::Error("usage: anomaly IN NAME OUT");
  const auto series = slope::open<float>(argv[1], argv[2]);
  const auto climatology = series.mean(0).cache();
  // The climatology lacks the first axis, and so is repeated along it.
  const auto anomaly = series.apply(
      [](float value, double normal) { return static_cast<float>(value - normal); }, climatology);
  slope::save(argv[3], {{"climatology", climatology}, {"anomaly", anomaly}});
  const float warmest = anomaly.max();
  if (runtime.rank() == 0) std::printf("largest anomaly: %g\n", warmest);
}
