target_sources(slope_runtime PRIVATE checkpoint.cpp checkpoint_file.cpp)
target_link_libraries(slope_runtime PRIVATE PkgConfig::xxhash nlohmann_json::nlohmann_json)
