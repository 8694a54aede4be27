if(NOT SLOPE_BUILD_QUERY)
  return()
endif()
slope_unit_test(query RANKS 2 3 4 LIBRARIES slope_query)
target_compile_definitions(query_test PRIVATE INPUTS="${CMAKE_CURRENT_SOURCE_DIR}/Inputs/")

# fuzz/run builds these with libFuzzer. They are compiled here too, so that they keep up with the library.
add_library(query_fuzz_targets OBJECT fuzz/expression.cpp fuzz/index.cpp)
target_compile_options(query_fuzz_targets PRIVATE -O0)
target_link_libraries(query_fuzz_targets PRIVATE slope_internals)
