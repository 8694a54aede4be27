#include "comm/session.hpp"

#include <sched.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <thread>
#include <vector>

#include "comm/collective.hpp"
#include "comm/launcher.hpp"
#include "comm/node_memory.hpp"
#include "core/control_group.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail::comm {
namespace {

Session current;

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

/// A group's quota is for all ranks in it together. Every rank of the machine makes this call.
int threads_within_quotas(int threads) {
  constexpr int deepest = 16;
  const std::vector<CpuQuota> quotas = cpu_quotas();
  std::uint64_t mine[deepest] = {};
  for (int n = 0; n < std::min<Index>(std::ssize(quotas), deepest); ++n) mine[n] = quotas[n].group;
  std::vector<std::uint64_t> all(std::size(mine) * current.node_ranks);
  check(MPI_Allgather(mine, deepest, MPI_UINT64_T, all.data(), deepest, MPI_UINT64_T, current.node),
        "MPI_Allgather");
  for (const CpuQuota& quota : quotas) {
    const Index sharing = quota.group == 0 ? current.node_ranks : std::ranges::count(all, quota.group);
    threads = static_cast<int>(std::clamp<Index>(quota.cores / std::max<Index>(sharing, 1), 1, threads));
  }
  return threads;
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
  const int threads = threads_within_quotas(settings().threads);
  if (environment("OMP_NUM_THREADS").empty()) settings().threads = threads;
  settings().memory = min(settings().memory);
  settings().chunk = Coords(from_bytes<Index>(broadcast(to_bytes(settings().chunk.to_shape()))));
  settings().report = broadcast(settings().report);
  current.commands_differ = max(broadcast(settings().command) == settings().command ? 0 : 1) != 0;
}

}  // namespace

const Session& session() { return current; }

void lose_step(const std::string& why) { current.lost_step = why; }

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
  if (started == 0 && !needs_mpi()) {
    settings() = read_settings(1, 1);
    return;
  }
  if (started == 0) {
    int provided = 0;
    check(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided), "MPI_Init_thread");
    current.owns_mpi = true;
  }
  join(communicator.value_or(MPI_COMM_WORLD));
  if (!communicator) check_launcher(current.ranks);
  agree_on_settings();
}

void agree_on_ending() {
  // A simulation's ranks may end their Runtime at different points between its own messages.
  int ended = 0;
  if (current.owns_mpi && current.lost_step.empty() && MPI_Finalized(&ended) == MPI_SUCCESS && ended == 0)
    agree("ends", "its program");
}

void end_session() {
  int ended = 0;
  MPI_Finalized(&ended);
  // A simulation may end MPI while its Runtime is still in scope. Errors are of no use to anyone by now.
  if (current.world != MPI_COMM_NULL && ended == 0) {
    if (current.lost_step.empty()) NodeMemory::free_released();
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
