#include "comm/session.hpp"

#include <sched.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <thread>
#include <vector>

#include "comm/collective.hpp"
#include "comm/node_memory.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail::comm {
namespace {

Session current;

/// A batch script has most of Slurm's variables too, but only a step of srun has this one.
int slurm_tasks() { return std::atoi(environment("SLURM_STEP_NUM_TASKS").c_str()); }

bool under_launcher() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK"})
    if (!environment(name).empty()) return true;
  return slurm_tasks() > 1;
}

/// How many ranks, this one included, may run on this one's cores.
int ranks_on_cores() {
  cpu_set_t mine;
  if (sched_getaffinity(0, sizeof mine, &mine) != 0) std::memset(&mine, 0xff, sizeof mine);
  std::vector<cpu_set_t> all(current.node_ranks);
  check(MPI_Allgather(&mine, sizeof mine, MPI_BYTE, all.data(), sizeof mine, MPI_BYTE, current.node),
        "MPI_Allgather");
  return static_cast<int>(std::count_if(all.begin(), all.end(), [&](cpu_set_t theirs) {
    CPU_AND(&theirs, &theirs, &mine);
    return CPU_COUNT(&theirs) > 0;
  }));
}

void join(MPI_Comm communicator) {
  // Collective calls mean something else there, and MPI_IN_PLACE is not allowed.
  int joins_two_groups = 0;
  check(MPI_Comm_test_inter(communicator, &joins_two_groups), "MPI_Comm_test_inter");
  if (joins_two_groups != 0)
    fail("attach: the communicator joins two groups; pass what MPI_Intercomm_merge makes of it");
  check(MPI_Comm_dup(communicator, &current.world), "MPI_Comm_dup");
  check(MPI_Comm_set_errhandler(current.world, MPI_ERRORS_RETURN), "MPI_Comm_set_errhandler");
  check(MPI_Comm_dup(current.world, &current.farewell), "MPI_Comm_dup");
  check(MPI_Comm_split_type(current.world, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &current.node),
        "MPI_Comm_split_type");
  check(MPI_Comm_rank(current.world, &current.rank), "MPI_Comm_rank");
  check(MPI_Comm_size(current.world, &current.ranks), "MPI_Comm_size");
  check(MPI_Comm_rank(current.node, &current.node_rank), "MPI_Comm_rank");
  check(MPI_Comm_size(current.node, &current.node_ranks), "MPI_Comm_size");
}

/// Ranks that planned from different numbers would disagree on which passes to run.
void agree_on_settings() {
  const int sharing = ranks_on_cores();
  together([&] { settings() = read_settings(current.node_ranks, sharing); });
  settings().memory = min(settings().memory);
  settings().chunk = Coords(from_bytes<Index>(broadcast(to_bytes(settings().chunk.to_shape()))));
  settings().report = broadcast(settings().report);
}

}  // namespace

const Session& session() { return current; }

int launched_processes() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"})
    if (const int size = std::atoi(environment(name).c_str()); size > 0) return size;
  return slurm_tasks();
}

void check(int status, const char* call) {
  if (status == MPI_SUCCESS) return;
  char reason[MPI_MAX_ERROR_STRING] = "";
  int length = 0;
  MPI_Error_string(status, reason, &length);
  fail(call, " failed on rank ", current.rank, ": ", reason);
}

void start_session(std::optional<MPI_Comm> communicator) {
  int started = 0, ended = 0;
  check(MPI_Initialized(&started), "MPI_Initialized");
  check(MPI_Finalized(&ended), "MPI_Finalized");
  if (ended != 0) fail("MPI has ended and cannot start again; keep one Runtime for the whole program");
  if (communicator && started == 0) fail("attach: MPI is not started; call MPI_Init first");
  if (communicator == MPI_COMM_NULL) fail("attach: the communicator is MPI_COMM_NULL on this rank");
  if (started == 0 && !under_launcher()) {
    settings() = read_settings(1, 1);
    return;
  }
  if (started == 0) {
    int provided = 0;
    check(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided), "MPI_Init_thread");
    current.owns_mpi = true;
  }
  join(communicator.value_or(MPI_COMM_WORLD));
  if (current.owns_mpi && current.ranks == 1 && slurm_tasks() > 1 &&
      environment("OMPI_COMM_WORLD_SIZE").empty())
    fail("srun started ", slurm_tasks(), " tasks that MPI sees as separate jobs; add --mpi=pmix to srun");
  agree_on_settings();
}

void end_session() {
  int ended = 0;
  MPI_Finalized(&ended);
  // A simulation may end MPI while its Runtime is still in scope. Errors are of no use to anyone by now.
  if (current.world != MPI_COMM_NULL && ended == 0) {
    NodeMemory::free_released();
    for (MPI_Comm* communicator : {&current.node, &current.farewell, &current.world})
      MPI_Comm_free(communicator);
    if (current.owns_mpi) MPI_Finalize();
  }
  current = {};
}

bool all_ranks_failed() {
  int ended = 0;
  if (current.ranks == 1 || MPI_Finalized(&ended) != MPI_SUCCESS || ended != 0) return true;
  MPI_Request request = MPI_REQUEST_NULL;
  if (MPI_Ibarrier(current.farewell, &request) != MPI_SUCCESS) return false;
  // When only some ranks fail, the lowest gives up first and ends the job before the others speak.
  const std::chrono::duration<double> patience(3 + 2 * std::log2(current.rank + 1));
  for (const auto start = std::chrono::steady_clock::now();
       std::chrono::steady_clock::now() - start < patience;) {
    int done = 0;
    if (MPI_Test(&request, &done, MPI_STATUS_IGNORE) != MPI_SUCCESS) return false;
    if (done != 0) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return false;
}

}  // namespace slope::detail::comm
