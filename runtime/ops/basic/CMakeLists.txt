target_sources(slope_runtime PRIVATE actions.cpp apply.cpp sources.cpp)
