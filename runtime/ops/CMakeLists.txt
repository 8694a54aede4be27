target_sources(slope_runtime PRIVATE
  actions.cpp application.cpp apply.cpp cell_guard.cpp check.cpp checkpoint.cpp checkpoint_file.cpp
  conveyor.cpp fusion.cpp generated.cpp kernel_node.cpp kernel_request.cpp
  reduce_udf.cpp registry.cpp result_node.cpp sources.cpp sweep.cpp tiles.cpp wavefront.cpp)
target_link_libraries(slope_runtime PRIVATE PkgConfig::xxhash nlohmann_json::nlohmann_json)

add_subdirectory(views)
add_subdirectory(statistics)
