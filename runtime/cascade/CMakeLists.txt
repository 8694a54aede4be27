target_sources(slope_runtime PRIVATE builder.cpp cascade.cpp find.cpp flow.cpp ring.cpp)
