target_sources(slope_runtime PRIVATE application.cpp cell_guard.cpp check.cpp conveyor.cpp fusion.cpp
  generated.cpp kernel_node.cpp kernel_request.cpp registry.cpp result_node.cpp tiles.cpp windows.cpp)
target_link_libraries(slope_runtime PRIVATE PkgConfig::xxhash)
