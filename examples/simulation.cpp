// simulation OUT: a small MPI simulation that has Slope analyse its state where it lies.
#include <cstdio>
#include <slope/mpi.hpp>

SLOPE_UDF double roughness(slope::Stencil<double> s) {
  return std::abs(s(1, 0) - s(0, 0)) + std::abs(s(0, 1) - s(0, 0));
}

static void simulate(const char* output) {
  const slope::Runtime runtime = slope::attach(MPI_COMM_WORLD);
  const slope::Index rows = 120, columns = 200;
  const slope::Index first = rows * runtime.rank() / runtime.ranks(),
                     stop = rows * (runtime.rank() + 1) / runtime.ranks();
  std::vector<double> mine((stop - first) * columns);
  for (std::size_t n = 0; n < mine.size(); ++n)
    mine[n] = static_cast<double>((first * columns + n) % 97 + 1) / 100;

  for (int step = 1; step <= 30; ++step) {
    for (double& cell : mine) cell = 3.5 * cell * (1 - cell);
    if (step % 10 != 0) continue;
    // Nothing is copied, and the halos come from the neighbouring ranks.
    const auto state = slope::from_parts(
        std::span(mine), {.start = {first, 0}, .shape = {stop - first, columns}}, {rows, columns});
    const auto rough = state.edges(slope::Edge::wrap).apply(roughness);
    const double mean = rough.mean();
    if (runtime.rank() == 0) std::printf("step %d: mean roughness %.17g\n", step, mean);
    if (step == 30) slope::save(output, {{"state", state}, {"roughness", rough}});
  }
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  simulate(argc > 1 ? argv[1] : "simulation.h5");
  MPI_Finalize();
}
