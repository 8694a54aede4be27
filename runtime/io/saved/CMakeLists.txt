target_sources(slope_runtime PRIVATE format.cpp guard.cpp history.cpp journal.cpp)
target_link_libraries(slope_runtime PRIVATE PkgConfig::xxhash)
