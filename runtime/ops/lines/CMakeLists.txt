target_sources(slope_runtime PRIVATE
  bundle.cpp calls.cpp carries.cpp line_kernels.cpp line_node.cpp line_runner.cpp scan_node.cpp scan_steps.cpp whole_lines.cpp)
