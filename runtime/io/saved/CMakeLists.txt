target_sources(slope_runtime PRIVATE format.cpp journal.cpp)
target_link_libraries(slope_runtime PRIVATE PkgConfig::xxhash)
