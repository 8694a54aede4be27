// waves IN NAME OUT STEPS: ripples on shallow water in a closed basin, from a height that starts at rest.
#include <slope/slope.hpp>
#include <string>

using Field = slope::Stencil<float>;
constexpr float pace = 0.25F;

// The flow over each cell's lower and right face. At a wall the height clamps, so nothing flows there.
SLOPE_UDF std::pair<float, float> accelerate(Field height, float down, float right) {
  return {down - pace * (height(1, 0) - height(0, 0)), right - pace * (height(0, 1) - height(0, 0))};
}

SLOPE_UDF float drain(float height, Field down, Field right) {
  return height - pace * ((down(0, 0) - down(-1, 0)) + (right(0, 0) - right(0, -1)));
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 5) throw slope::Error("usage: waves IN NAME OUT STEPS");
  const auto none = slope::Edge::constant(0);
  auto height = slope::open<float>(argv[1], argv[2]);
  auto down = slope::filled<float>(height.shape(), 0), right = down;
  // The loop only builds a graph. The save then computes dozens of its calls in each pass over memory.
  for (int step = std::stoi(argv[4]); step > 0; --step) {
    std::tie(down, right) = height.apply(accelerate, down, right);
    height = height.apply(drain, down.edges(none), right.edges(none));
  }
  slope::save(argv[3], {{"height", height}, {"down", down}, {"right", right}});
}
