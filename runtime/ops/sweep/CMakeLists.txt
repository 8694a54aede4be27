target_sources(slope_runtime PRIVATE band.cpp sweep.cpp wavefront.cpp)
