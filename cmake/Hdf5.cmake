# Finds HDF5. It handles only the metadata, on one rank at a time, so a parallel build serves as a serial one.

find_package(HDF5 1.10 REQUIRED COMPONENTS C HL)

# Later releases give some names to functions with other arguments, unless they are asked for these.
if(HDF5_VERSION VERSION_GREATER_EQUAL 1.11)
  set(SLOPE_HDF5_DEFINITIONS H5_USE_110_API)
  set_property(TARGET hdf5::hdf5 APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS ${SLOPE_HDF5_DEFINITIONS})
endif()
set(SLOPE_HDF5_INCLUDES ${HDF5_INCLUDE_DIRS} ${HDF5_C_INCLUDE_DIRS})

# CMake takes some parallel builds of HDF5 2 for serial ones.
find_file(hdf5_settings H5pubconf.h PATHS ${SLOPE_HDF5_INCLUDES} NO_DEFAULT_PATH NO_CACHE)
if(hdf5_settings)
  file(STRINGS ${hdf5_settings} HDF5_IS_PARALLEL REGEX "^#define H5_HAVE_PARALLEL 1")
endif()

if(HDF5_IS_PARALLEL)
  # Its header includes MPI's.
  list(APPEND SLOPE_HDF5_DEFINITIONS ${MPI_CXX_COMPILE_DEFINITIONS})
  list(APPEND SLOPE_HDF5_INCLUDES ${MPI_CXX_INCLUDE_DIRS})

  # It asks MPI about itself when it starts, which crashes if that is not the MPI it was built for.
  block()
    list(FILTER HDF5_C_LIBRARIES INCLUDE REGEX "libhdf5[^/]*\\.so")
    execute_process(COMMAND ldd ${HDF5_C_LIBRARIES} OUTPUT_VARIABLE loaded ERROR_QUIET)
    if(loaded MATCHES "libmpi(ch)?\\.so\\.[0-9]+")
      set(needed ${CMAKE_MATCH_0})
      foreach(library IN LISTS MPI_CXX_LIBRARIES)
        file(REAL_PATH ${library} library)
        string(APPEND linked " ${library}")
      endforeach()
      if(NOT linked MATCHES "/${needed}")
        message(FATAL_ERROR "This parallel HDF5 needs ${needed}, and the MPI that was found is${linked}. "
                            "Choose that MPI with MPI_CXX_COMPILER, or another HDF5 with HDF5_ROOT.")
      endif()
    endif()
  endblock()
endif()
