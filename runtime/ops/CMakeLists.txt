target_sources(slope_runtime PRIVATE
  actions.cpp application.cpp apply.cpp cell_guard.cpp fusion.cpp kernel_node.cpp registry.cpp result_node.cpp
  sources.cpp subarray.cpp tiles.cpp)
target_link_libraries(slope_runtime PRIVATE PkgConfig::xxhash nlohmann_json::nlohmann_json)
