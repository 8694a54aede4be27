find_package(GTest REQUIRED)

add_library(slope_test_main OBJECT main.cpp)
target_include_directories(slope_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(slope_test_main PUBLIC slope_internals GTest::gtest GTest::gmock)

add_custom_target(slope_unit_tests)

# slope_unit_test(NAME [TRANSLATED] [RANKS n...] [LIBRARIES ...]) builds this folder's sources into one program, and runs
# it alone and under mpirun on each number of ranks.
function(slope_unit_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "TRANSLATED" "" "RANKS;LIBRARIES")
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  if(arg_TRANSLATED)
    slope_add_executable(${name}_test ${sources})
  else()
    add_executable(${name}_test ${sources})
  endif()
  # GoogleTest's macros take long to optimise, and nothing here is timed.
  target_compile_options(${name}_test PRIVATE -O0)
  target_link_libraries(${name}_test PRIVATE slope_test_main ${arg_LIBRARIES})
  if(NOT arg_TRANSLATED)
    slope_precompile(${name}_test <gmock/gmock.h>)
  endif()
  add_dependencies(slope_unit_tests ${name}_test)
  add_test(NAME unit.${name} COMMAND ${name}_test --gtest_brief=1)
  set(tests unit.${name})
  foreach(ranks IN LISTS arg_RANKS)
    add_test(NAME unit.${name}.${ranks}-ranks
      COMMAND ${SLOPE_LAUNCHER} -n ${ranks} $<TARGET_FILE:${name}_test> --gtest_brief=1)
    # Ranks that wait for each other crawl when another test takes their cores.
    set_tests_properties(unit.${name}.${ranks}-ranks PROPERTIES PROCESSORS ${ranks}
      ENVIRONMENT_MODIFICATION ASAN_OPTIONS=set:detect_leaks=0)  # MPI leaks where no suppression can name it
    list(APPEND tests unit.${name}.${ranks}-ranks)
  endforeach()
  set_tests_properties(${tests} PROPERTIES TIMEOUT 600 ENVIRONMENT
    "SLOPE_CHECK=all;OMP_WAIT_POLICY=passive;OMPI_MCA_mpi_yield_when_idle=1;OMPI_MCA_pml=ob1;OMPI_MCA_btl=self,vader")
endfunction()

file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list IN LISTS lists)
  cmake_path(GET list PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
