// ocean OUT: makes up a sea-surface temperature "sst", with eddies, and islands of missing cells.
#include <slope/slope.hpp>

SLOPE_UDF float temperature(slope::Stencil<float> s) {
  float y = 6.0F * static_cast<float>(s.index(-2)) / static_cast<float>(s.extent(-2));
  float x = 6.0F * static_cast<float>(s.index(-1)) / static_cast<float>(s.extent(-2));
  // Shears in turn along each axis stir a plain gradient from north to south.
  for (int turn = 1; turn <= 6; ++turn) {
    const auto k = static_cast<float>(turn);
    x += 0.55F / k * std::sin(1.3F * k * y + k * k);
    y += 0.55F / k * std::sin(1.1F * k * x + 2 * k);
  }
  if (std::sin(0.9F * x + 1) * std::sin(0.8F * y + 2.5F) > 0.93F) return NAN;
  return 14 + 6 * std::tanh(2 * (y - 2)) + 5 * std::tanh(3 * (y - 4)) + std::tanh(4 * std::sin(2 * y));
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 2) throw slope::Error("usage: ocean OUT");
  slope::filled<float>({1080, 2400}, 0)
      .apply(temperature)
      .save(argv[1], "sst", {.attributes = {{"units", "degC"}}});
}
