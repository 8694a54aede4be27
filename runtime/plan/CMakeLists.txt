target_sources(slope_runtime PRIVATE distribution.cpp plan.cpp)
