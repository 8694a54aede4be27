cmake_minimum_required(VERSION 3.25)

if(NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  find_program(SLOPE_CCACHE ccache)
  if(SLOPE_CCACHE)
    set(CMAKE_CXX_COMPILER_LAUNCHER ${SLOPE_CCACHE})
  endif()
endif()

project(Slope VERSION 0.1.0 DESCRIPTION "Stencils on HDF5 and netCDF arrays" LANGUAGES C CXX)

option(SLOPE_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(SLOPE_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(SLOPE_BUILD_COMPILER "Build slopec; without it programs run on the checked path" ON)
option(SLOPE_BUILD_QUERY "Build queries and indexes, which need CRoaring" ON)
option(SLOPE_BUILD_PACK "Build collections of small arrays, which need METIS and hiredis" ON)
set(SLOPE_SLOPEC "" CACHE FILEPATH "A slopec of another build, for one that does not build its own")
option(SLOPE_WERROR "Treat warnings as errors" OFF)
set(SLOPE_SANITIZE "" CACHE STRING "Sanitizers for the runtime and what links it, as for -fsanitize=")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

# Inside another project that has no build type, Slope would otherwise be built without optimisation.
add_compile_options($<$<CONFIG:>:-O2>)
# The loops that matter are `omp simd`, so -O3 would only add to the build's time.
string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
# Sources need not be linked again when only the inside of a shared library changes.
set(CMAKE_LINK_DEPENDS_NO_SHARED ON)

# The extensions that are built, their libraries, all folders of public headers, and what a program links.
set(SLOPE_EXTENSIONS "")
foreach(name query pack)
  string(TOUPPER ${name} upper)
  if(SLOPE_BUILD_${upper})
    list(APPEND SLOPE_EXTENSIONS ${name})
  endif()
endforeach()
list(TRANSFORM SLOPE_EXTENSIONS PREPEND slope_ OUTPUT_VARIABLE SLOPE_EXTENSION_LIBRARIES)
list(TRANSFORM SLOPE_EXTENSIONS REPLACE ".+" "extensions/\\0/include" OUTPUT_VARIABLE SLOPE_HEADER_FOLDERS)
list(PREPEND SLOPE_HEADER_FOLDERS runtime/include)
list(TRANSFORM SLOPE_EXTENSION_LIBRARIES PREPEND -l OUTPUT_VARIABLE SLOPE_LINK_OPTIONS)
list(APPEND SLOPE_LINK_OPTIONS -lslope)

include(cmake/Dependencies.cmake)
include(cmake/Options.cmake)

add_subdirectory(runtime)
add_subdirectory(tools/cli)
add_subdirectory(tools/slope)
add_subdirectory(extensions)
if(SLOPE_BUILD_COMPILER)
  add_subdirectory(codegen)
  add_subdirectory(frontend)
  add_subdirectory(tools/slopec)
elseif(SLOPE_SLOPEC)
  add_executable(Slope::slopec IMPORTED GLOBAL)
  set_target_properties(Slope::slopec PROPERTIES IMPORTED_LOCATION ${SLOPE_SLOPEC})
endif()
include(cmake/SlopeFunctions.cmake)
include(cmake/Install.cmake)

if(SLOPE_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()

if(SLOPE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(test)
endif()
