// heat IN NAME OUT STEPS: diffusion that resumes where it was, if it is killed and started again.
#include <slope/slope.hpp>
#include <string>

SLOPE_UDF float diffuse(slope::Stencil<float> s, float rate) {
  return s(0, 0) + rate * (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1) - 4 * s(0, 0));
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 5) throw slope::Error("usage: heat IN NAME OUT STEPS");
  const slope::Index steps = std::stoll(argv[4]), stride = 20;
  auto u = slope::open<float>(argv[1], argv[2]);
  slope::Checkpoint checkpoint(std::string(argv[3]) + ".checkpoint", {.every = 100, .key = "rate 0.2"});
  const slope::Index done = checkpoint.restore(u);
  if (done > steps) throw slope::Error("the checkpoint is past that step; delete it to start again");
  // Several steps between two caches share one pass over memory.
  for (auto step = done; step < steps; step += stride) {
    u = u.iterate(std::min(stride, steps - step), diffuse, 0.2F).cache();
    checkpoint.offer(std::min(step + stride, steps), u);
  }
  u.save(argv[3], "heat");
}
