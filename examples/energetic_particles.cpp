// energetic_particles IN OUT: maps the energy and the mean speed of the energetic particles in a region.
// IN holds the datasets x, y, z, vx, vy, vz and energy, with one cell for each particle.
#include <iostream>
#include <slope/query.hpp>
#include <slope/slope.hpp>

SLOPE_UDF float speed(float vx, float vy, float vz) { return std::sqrt(vx * vx + vy * vy + vz * vz); }

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 3) throw slope::Error("usage: energetic_particles IN OUT");
  const auto column = [&](const char* name) { return slope::open<float>(argv[1], name); };
  const auto x = column("x"), y = column("y"), z = column("z"), energy = column("energy").indexed();

  const slope::SpatialIndex tree({x, y, z}, energy);
  const slope::Query hot = tree.within({0, 0, 0}, {1, 1, 0.5}) && energy > 2;
  const slope::Bins grid = hot.bin({{x, 0, 1, 32}, {y, 0, 1, 32}});
  const auto speeds = column("vx").apply(speed, column("vy"), column("vz"));
  slope::save(argv[2], {{"energy", grid.sum(energy)}, {"speed", grid.mean(speeds)}});

  const slope::Index count = hot.count();
  const std::vector<slope::Index> nearest = tree.nearest({0.5, 0.5, 0.25}, 3, {.min = 2});
  if (runtime.rank() != 0) return 0;
  std::cout << count << " energetic particles; nearest to the centre:";
  for (const slope::Index position : nearest) std::cout << ' ' << position;
  std::cout << '\n';
}
