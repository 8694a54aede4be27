target_sources(slope_runtime PRIVATE
  cells/chunk_cache.cpp cells/chunk_grid.cpp cells/chunked.cpp cells/element.cpp cells/mapped.cpp cells/mapping.cpp
  cells/selection.cpp cells/stored_cells.cpp cells/strided.cpp codecs/bitshuffle.cpp codecs/codecs.cpp
  codecs/pipeline.cpp codecs/planes.cpp files/block_writer.cpp files/direct_writer.cpp files/input_file.cpp
  files/journal.cpp files/marks.cpp files/staged_file.cpp files/transcript.cpp)
target_link_libraries(slope_runtime PRIVATE PkgConfig::xxhash PkgConfig::blosc PkgConfig::deflate PkgConfig::lz4 PkgConfig::lzf PkgConfig::zstd)
