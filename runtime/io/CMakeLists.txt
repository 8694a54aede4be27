target_sources(slope_runtime PRIVATE
  attributes.cpp catalog.cpp concat.cpp dataset_labels.cpp decoding.cpp file_node.cpp hdf5.cpp hdf5_file.cpp
  input_file.cpp names.cpp netcdf_layout.cpp open.cpp
  classic/container.cpp classic/layout.cpp
  codecs/bitshuffle.cpp codecs/codecs.cpp codecs/pipeline.cpp codecs/planes.cpp
  hdf5/container.cpp hdf5/datatype.cpp hdf5/dimension_scales.cpp hdf5/opener.cpp hdf5/read_driver.cpp
  hdf5/virtual.cpp
  labels/coordinate_data.cpp labels/coordinate_upkeep.cpp labels/coordinate_writer.cpp labels/join_labels.cpp
  labels/read_labels.cpp labels/time_units.cpp
  storage/chunk_cache.cpp storage/chunk_index.cpp storage/chunked.cpp storage/element.cpp storage/mapped.cpp
  storage/mapping.cpp storage/selection.cpp storage/storage.cpp storage/strided.cpp)
target_link_libraries(slope_runtime PRIVATE
  hdf5::hdf5 hdf5::hdf5_hl PkgConfig::netcdf PkgConfig::xxhash
  PkgConfig::blosc PkgConfig::deflate PkgConfig::lz4 PkgConfig::lzf PkgConfig::zstd)
add_subdirectory(saved)
