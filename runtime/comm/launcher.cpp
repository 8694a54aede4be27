#include "comm/launcher.hpp"

#include <link.h>
#include <mpi.h>

#include <algorithm>
#include <cstdlib>
#include <string_view>

#include "comm/session.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail::comm {
namespace {

int number_in(const char* variable) { return std::atoi(environment(variable).c_str()); }

/// A batch script has most of Slurm's variables too, but only a step of srun has this one.
int slurm_tasks() { return number_in("SLURM_STEP_NUM_TASKS"); }

/// Those of Open MPI, of MPICH and its relatives, and of MVAPICH. One launcher may run within another's task.
int mpi_tasks() {
  return std::max(
      {number_in("OMPI_COMM_WORLD_SIZE"), number_in("PMI_SIZE"), number_in("MV2_COMM_WORLD_SIZE")});
}

/// Negative without a launcher of MPI. Some tell nothing but this.
int launcher_rank() {
  int rank = -1;
  for (const char* name : {"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMI_ID", "PMIX_RANK", "MV2_COMM_WORLD_RANK"})
    if (!environment(name).empty()) rank = std::max(rank, number_in(name));
  return rank;
}

/// Whether the executable imports a function of MPI, and so counts on the Runtime to have started it.
bool program_calls_mpi() {
  const auto look_at_first = [](dl_phdr_info* program, std::size_t, void*) {
    ElfW(Addr) names = 0, bytes = 0;
    for (const auto* part = program->dlpi_phdr; part != program->dlpi_phdr + program->dlpi_phnum; ++part) {
      if (part->p_type != PT_DYNAMIC) continue;
      for (const auto* entry = reinterpret_cast<const ElfW(Dyn)*>(program->dlpi_addr + part->p_vaddr);
           entry->d_tag != DT_NULL; ++entry) {
        if (entry->d_tag == DT_STRTAB) names = entry->d_un.d_ptr;
        if (entry->d_tag == DT_STRSZ) bytes = entry->d_un.d_val;
      }
    }
    if (names < program->dlpi_addr) names += program->dlpi_addr;  // not every loader has done so
    const std::string_view imports(reinterpret_cast<const char*>(names), bytes);
    return imports.find(std::string_view("\0MPI_", 5)) != std::string_view::npos ? 1 : -1;
  };
  return dl_iterate_phdr(look_at_first, nullptr) > 0;
}

std::string library_name() {
  char version[MPI_MAX_LIBRARY_VERSION_STRING] = "";
  int length = 0;
  if (MPI_Get_library_version(version, &length) != MPI_SUCCESS) return "another MPI";
  std::string name(version);
  std::ranges::replace(name, '\t', ' ');
  return name.substr(0, name.find_first_of(",\n"));
}

}  // namespace

int launched_processes() { return mpi_tasks() > 0 ? mpi_tasks() : slurm_tasks(); }

bool needs_mpi() {
  if (launched_processes() > 1 || launcher_rank() > 0) return true;
  if (launched_processes() == 0) return launcher_rank() == 0;
  return (mpi_tasks() == 1 || launcher_rank() == 0) && program_calls_mpi();
}

bool commands_differ() { return session().commands_differ; }

void check_launcher(int ranks) {
  if (ranks > 1 || (launched_processes() <= 1 && launcher_rank() <= 0)) return;
  if (slurm_tasks() > 1 && slurm_tasks() == launched_processes())
    fail("the launcher srun started ", slurm_tasks(), " tasks that MPI sees as separate jobs; give it the ",
         "--mpi that suits ", library_name(), ", such as --mpi=pmix");
  fail("the launcher started several processes that MPI sees as separate jobs; Slope was built with ",
       library_name(), ", so start it with the mpirun or mpiexec of that MPI");
}

}  // namespace slope::detail::comm
