target_sources(slope_runtime PRIVATE chunk_writer.cpp parts.cpp resized.cpp storage_choice.cpp writer.cpp)
target_link_libraries(slope_runtime PRIVATE PkgConfig::deflate)
