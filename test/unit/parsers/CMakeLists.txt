if(NOT SLOPE_BUILD_PACK OR NOT SLOPE_BUILD_QUERY)
  return()
endif()
pkg_check_modules(netcdf REQUIRED IMPORTED_TARGET netcdf)
slope_unit_test(parsers LIBRARIES slope_pack slope_query hdf5::hdf5 PkgConfig::netcdf PkgConfig::xxhash)
target_compile_definitions(parsers_test PRIVATE INDEXES="${CMAKE_CURRENT_SOURCE_DIR}/../query/Inputs/")

# fuzz/run builds this with libFuzzer. It is compiled here too, so that it keeps up with the parsers.
add_library(parsers_fuzz_target OBJECT fuzz/target.cpp)
target_link_libraries(parsers_fuzz_target PRIVATE slope_internals)
