// Collective calls mean something else between two groups, so such a communicator is refused.
//
// RUN: slopec build --reference %s -o %t -- -O0
// RUN: %mpirun -n 2 %t | FileCheck %s
// CHECK-COUNT-2: attach: the communicator joins two groups
#include <cstdio>
#include <slope/error.hpp>
#include <slope/mpi.hpp>

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm between = MPI_COMM_NULL;
  MPI_Intercomm_create(MPI_COMM_SELF, 0, MPI_COMM_WORLD, 1 - rank, 0, &between);
  try {
    const slope::Runtime runtime = slope::attach(between);
  } catch (const slope::Error& error) {
    std::puts(error.what());
  }
  MPI_Finalize();
}
