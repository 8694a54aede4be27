// climatology 'FILES' NAME FIRST LAST OUT: the mean of each calendar month from one date to another, and how
// much each place strays from it.
#include <slope/slope.hpp>

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 6) throw slope::Error("usage: climatology 'FILES' NAME FIRST LAST OUT");
  const auto series = slope::open_all<float>(argv[1], argv[2]).between("time", argv[3], argv[4]);
  const auto months = series.groups("time", slope::By::month);
  const auto climatology = months.mean().cache();
  const auto anomaly =
      series.apply([](float value, double usual) { return value - usual; }, months.spread(climatology));
  slope::save(argv[5], {{"climatology", climatology}, {"variability", anomaly.stddev("time")}});
}
