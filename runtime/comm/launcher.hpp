/// What a launcher, such as `mpirun` or `srun`, tells a process through its environment.
#pragma once

namespace slope::detail::comm {

/// How many processes the launcher says that it started; 0 without one, or when it does not say.
int launched_processes();

/// Whether the Runtime is to start MPI. A launcher lets each task do so once only, so a task that is alone
/// leaves that to a later command, unless the program itself calls MPI.
bool needs_mpi();

/// Whether the ranks were started with different command lines.
bool commands_differ();

/// Throws when the launcher started several processes and MPI sees only `ranks` = 1, since each would then do
/// the whole job.
void check_launcher(int ranks);

}  // namespace slope::detail::comm
