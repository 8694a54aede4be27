target_sources(slope_runtime PRIVATE array_data.cpp checking.cpp edges.cpp evaluator.cpp node.cpp order.cpp)
