target_sources(slope_runtime PRIVATE distribution.cpp line_order.cpp machine.cpp plan.cpp tiles.cpp)
