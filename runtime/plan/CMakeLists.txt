target_sources(slope_runtime PRIVATE distribution.cpp line_order.cpp plan.cpp)
