/// The state of MPI. Private to this folder, the only one that calls it.
#pragma once

#include <mpi.h>

#include <optional>
#include <string>

namespace slope::detail::comm {

struct Session {
  /// Slope's own copy of the caller's communicator, so that no message of theirs can match one of ours.
  MPI_Comm world = MPI_COMM_NULL;
  /// The ranks that share this one's memory.
  MPI_Comm node = MPI_COMM_NULL;
  /// Used only by ranks that are dying, whatever the others are waiting for on `world`.
  MPI_Comm farewell = MPI_COMM_NULL;
  int rank = 0, ranks = 1, node_rank = 0, node_ranks = 1;
  bool owns_mpi = false, commands_differ = false;
  /// Why the ranks no longer make their calls in step; empty while they do.
  std::string lost_step;
};

const Session& session();

/// Joins `communicator`; without one, all ranks of the launcher, if there is a launcher.
void start_session(std::optional<MPI_Comm> communicator);
/// Throws when other ranks go on to a call that this one will never make.
void agree_on_ending();
void end_session();

void lose_step(const std::string& why);

/// Waits a few seconds for every rank to make this call too. False when some did not.
bool all_ranks_failed();

void check(int status, const char* call);

enum Tag { bulk_tag, reply_tag, even_request_tag, odd_request_tag };

}  // namespace slope::detail::comm
