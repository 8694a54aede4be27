target_sources(slope_runtime PRIVATE guard.cpp history.cpp)
