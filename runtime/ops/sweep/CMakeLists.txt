target_sources(slope_runtime PRIVATE sweep.cpp wavefront.cpp)
