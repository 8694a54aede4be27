target_sources(slope_runtime PRIVATE
  crew.cpp exchange.cpp loop.cpp lower.cpp open_graph.cpp pass.cpp progress.cpp report.cpp store.cpp table.cpp)
target_sources(slope_runtime PRIVATE columns.cpp follow_lines.cpp)
