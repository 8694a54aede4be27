// scaling costs: what a cached heat step and a message cost here. It needs 2 ranks.
// scaling plan SIDE RANKS: the worst share that the planner gives any rank, for a square of that side.
#include <mpi.h>

#include "plan/plan.hpp"
#include "timing.hpp"

using namespace slope::detail;

SLOPE_UDF float heat(slope::Stencil<float> s) {
  return s(0, 0) - 0.2F * (4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1)));
}

static std::string step_seconds(slope::Index side) {
  auto u = slope::filled<float>({side, side}, 1).cache();
  return timed([&] { u = u.apply(heat).cache(); }, 21);
}

static std::string round_trip_seconds(int rank, int bytes) {
  std::vector<char> message(bytes);
  return timed(
      [&] {
        if (rank == 0) MPI_Send(message.data(), bytes, MPI_CHAR, 1, 0, MPI_COMM_WORLD);
        MPI_Recv(message.data(), bytes, MPI_CHAR, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        if (rank == 1) MPI_Send(message.data(), bytes, MPI_CHAR, 0, 0, MPI_COMM_WORLD);
      },
      101);
}

static void print_worst_share(slope::Index side, int ranks) {
  PlanRequest request;
  request.shape = {side, side};
  request.reach = {2, 2};
  request.ranks = ranks;
  const Plan plan = make_plan(request);
  slope::Index cells = 0, halo = 0, neighbours = 0;
  for (int rank = 0; rank < ranks; ++rank) {
    const Box share = plan.distribution->share(rank);
    const Box around = intersect(share.grown({{1, 1}, {1, 1}}), Box::whole({side, side}));
    cells = std::max(cells, share.cells());
    halo = std::max(halo, around.cells() - share.cells());
    neighbours = std::max<slope::Index>(neighbours, std::ssize(plan.distribution->owners(around)) - 1);
  }
  std::printf("{\"cells\": %ld, \"halo\": %ld, \"neighbours\": %ld}\n", cells, halo, neighbours);
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  if (std::string(argv[1]) == "plan") return print_worst_share(std::stol(argv[2]), std::stoi(argv[3])), 0;
  const std::string tiny = step_seconds(16), large = step_seconds(8192);
  const std::string empty = round_trip_seconds(runtime.rank(), 1),
                    full = round_trip_seconds(runtime.rank(), 1 << 20);
  if (runtime.rank() == 0)
    std::printf("{\"tiny\": %s, \"large\": %s, \"empty\": %s, \"megabyte\": %s}\n", tiny.c_str(),
                large.c_str(), empty.c_str(), full.c_str());
}
