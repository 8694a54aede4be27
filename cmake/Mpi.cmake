# Finds an MPI, and its own launcher: SLOPE_LAUNCHER is that command, short of `-n` and the program.

# Debian tells its MPIs apart by suffixes, and gives the plain names to one of them.
if(NOT DEFINED MPI_EXECUTABLE_SUFFIX AND MPI_CXX_COMPILER MATCHES "\\.(mpich|openmpi)$")
  set(MPI_EXECUTABLE_SUFFIX ${CMAKE_MATCH_0})
endif()
# CMake looks for the compiler beside the launcher, but not the other way round.
if(IS_ABSOLUTE "${MPI_CXX_COMPILER}")
  cmake_path(GET MPI_CXX_COMPILER PARENT_PATH folder)
  find_program(MPIEXEC_EXECUTABLE mpiexec${MPI_EXECUTABLE_SUFFIX} PATHS ${folder} NO_DEFAULT_PATH)
endif()
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)

include(CheckCXXSymbolExists)
block()
  set(CMAKE_REQUIRED_LIBRARIES MPI::MPI_CXX)
  check_cxx_symbol_exists(OPEN_MPI mpi.h SLOPE_OPEN_MPI)
endblock()

set(SLOPE_LAUNCHER mpiexec)
if(MPIEXEC_EXECUTABLE)
  set(SLOPE_LAUNCHER ${MPIEXEC_EXECUTABLE})
endif()
# Left to itself, Open MPI binds each of one or two ranks to a single core. MPICH has none of these limits.
if(SLOPE_OPEN_MPI)
  list(APPEND SLOPE_LAUNCHER --allow-run-as-root --oversubscribe --bind-to none)
endif()
