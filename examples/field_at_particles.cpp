// field_at_particles IN OUT: the gradient of "potential", interpolated at the positions "z", "y" and "x".
#include <slope/slope.hpp>

SLOPE_UDF std::tuple<float, float, float> gradient(slope::Stencil<float> s) {
  return {(s(1, 0, 0) - s(-1, 0, 0)) / 2, (s(0, 1, 0) - s(0, -1, 0)) / 2, (s(0, 0, 1) - s(0, 0, -1)) / 2};
}

static float mix(float a, float b, float t) { return a + t * (b - a); }

SLOPE_UDF float trilinear(float z, float y, float x, slope::Lookup<float> field) {
  const float k = std::floor(z), j = std::floor(y), i = std::floor(x);
  const auto along_x = [&](int dk, int dj) {
    const int plane = static_cast<int>(k) + dk, row = static_cast<int>(j) + dj, column = static_cast<int>(i);
    return mix(field(plane, row, column), field(plane, row, column + 1), x - i);
  };
  return mix(mix(along_x(0, 0), along_x(0, 1), y - j), mix(along_x(1, 0), along_x(1, 1), y - j), z - k);
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 3) throw slope::Error("usage: field_at_particles IN OUT");
  const auto read = [&](const char* name) { return slope::open<float>(argv[1], name); };
  const auto z = read("z"), y = read("y"), x = read("x");
  const auto [dz, dy, dx] = read("potential").apply(gradient);
  slope::save(argv[2], {{"ez", z.apply(trilinear, y, x, dz)},
                        {"ey", z.apply(trilinear, y, x, dy)},
                        {"ex", z.apply(trilinear, y, x, dx)}});
}
