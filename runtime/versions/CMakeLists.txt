target_sources(slope_runtime PRIVATE
  damage.cpp decision.cpp prune.cpp recorder.cpp succession.cpp version_writer.cpp versions.cpp views.cpp)
