// analyses WORK IN OUT: whole jobs from file to file, written with no thought for the compiler.
#include <slope/slope.hpp>

using Field = slope::Array<float>;

/// In a calendar of twelve months of 30 days.
static void anomaly(const Field& days, const char* out) {
  std::vector<slope::Index> month(days.shape()[0]);
  for (std::size_t day = 0; day < month.size(); ++day) month[day] = static_cast<slope::Index>(day / 30 % 12);
  const auto months = days.groups(0, month);
  const auto normal = months.mean().cache();
  const auto departure =
      days.apply([](float x, double usual) { return static_cast<float>(x - usual); }, months.spread(normal));
  slope::save(out, {{"normal", normal}, {"anomaly", departure}});
}

SLOPE_UDF std::pair<float, float> swing(slope::Stencil<float> height, float speed) {
  speed += 0.25F * (height(-1, 0) + height(1, 0) + height(0, -1) + height(0, 1) - 4 * height(0, 0));
  return {height(0, 0) + speed, speed};
}

static void waves(Field height, const char* out) {
  Field speed = slope::filled<float>(height.shape(), 0);
  for (int step = 0; step < 100; ++step) std::tie(height, speed) = height.apply(swing, speed);
  slope::save(out, {{"height", height}, {"speed", speed}});
}

/// A tenth of the water drains each day, and what the soil cannot hold runs off.
SLOPE_UDF float soak(float water, float rain) { return std::min(0.9F * water + rain, 1000.F); }

SLOPE_UDF float highest(slope::Stencil<float> s) {
  float most = s(0, 0);
  for (int i = -12; i <= 12; ++i)
    for (int j = -12; j <= 12; ++j) most = std::max(most, s(i, j));
  return most;
}

/// Neighbours count by how near their values are to the centre's.
template <bool with_std>
SLOPE_UDF float bilateral(slope::Stencil<float> s) {
  float total = 0, weights = 0;
  for (int i = -2; i <= 2; ++i)
    for (int j = -2; j <= 2; ++j) {
      const float step = s(i, j) - s(0, 0), exponent = step * step * -0.0005F;
      const float weight = with_std ? std::exp(exponent) : slope::math::exp(exponent);
      total += weight * s(i, j);
      weights += weight;
    }
  return total / weights;
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const std::string work = argv[1];
  const char* const out = argv[3];
  const Field a = slope::open<float>(argv[2], "a");
  if (work == "anomaly") anomaly(a, out);
  if (work == "statistics")
    slope::save(out, {{"mean", a.mean(0)}, {"stddev", a.stddev(0)}, {"min", a.min(0)}, {"max", a.max(0)}});
  if (work == "waves") waves(a, out);
  if (work == "soil") a.scan(0, slope::Direction::forward, 0.F, soak).save(out, "water");
  if (work == "regions")
    slope::open<std::uint8_t>(argv[2], "a").label({.corners = true}).save(out, "regions");
  if (work == "maximum") a.apply(highest).save(out, "highest");
  if (work == "bilateral") a.apply(bilateral<false>).save(out, "smooth");
  if (work == "bilateral_std") a.apply(bilateral<true>).save(out, "smooth");
}
