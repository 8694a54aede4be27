target_sources(slope_runtime PRIVATE catalog.cpp file_node.cpp file_pattern.cpp open.cpp read_labels.cpp)
