target_sources(slope_runtime PRIVATE
  chunk_writer.cpp copy.cpp damage.cpp decision.cpp destination.cpp direct_writer.cpp job.cpp mappings.cpp
  objects.cpp output.cpp
  parts.cpp prune.cpp recorder.cpp repair.cpp resized.cpp save.cpp staged_file.cpp succession.cpp token.cpp transaction.cpp
  version_writer.cpp versions.cpp views.cpp writer.cpp)
target_link_libraries(slope_runtime PRIVATE hdf5::hdf5 PkgConfig::deflate)
