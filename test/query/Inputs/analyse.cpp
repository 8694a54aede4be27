// analyse IN OUT: grids of the energetic particles, and two searches in a tree.
#include <slope/query.hpp>
#include <slope/slope.hpp>

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  const auto x = slope::open<double>(argv[1], "x");
  const auto y = slope::open<float>(argv[1], "y"), energy = slope::open<float>(argv[1], "energy").indexed();
  const slope::SpatialIndex tree({x, y}, energy);
  const auto nearest = tree.nearest({0.5, 0}, 20, {.min = 3});
  const auto inside = tree.within({0, 0}, {0.01, 0.5}).positions();
  const slope::Bins grid = (energy > 1.5).bin({{x, -1.1, 2.3, 300}, {y, -3, 0.7, 700}});
  slope::save(argv[2], {{"count", grid.count()},
                        {"sum", grid.sum(energy)},
                        {"mean", grid.mean(energy)},
                        {"nearest", slope::from_memory(std::span(nearest), {std::ssize(nearest)})},
                        {"inside", slope::from_memory(std::span(inside), {std::ssize(inside)})}});
}
