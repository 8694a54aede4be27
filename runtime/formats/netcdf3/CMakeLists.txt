target_sources(slope_runtime PRIVATE container.cpp header.cpp)
