target_sources(slope_runtime PRIVATE comparison.cpp concat.cpp join.cpp join_labels.cpp likeness.cpp time_order.cpp)
