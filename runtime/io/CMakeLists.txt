# A folder uses only those listed before it.
target_sources(slope_runtime PRIVATE
  file/attribute_numbers.cpp file/attributes.cpp file/hdf5.cpp file/hdf5_file.cpp file/input_file.cpp file/journal.cpp file/marks.cpp
  file/names.cpp file/read_driver.cpp file/transcript.cpp
  codecs/bitshuffle.cpp codecs/codecs.cpp codecs/pipeline.cpp codecs/planes.cpp
  storage/chunk_cache.cpp storage/chunk_index.cpp storage/chunked.cpp storage/datatype.cpp storage/element.cpp
  storage/mapped.cpp storage/mapping.cpp storage/rebuild.cpp storage/selection.cpp storage/stored_cells.cpp
  storage/strided.cpp
  dataset/catalog.cpp dataset/concat.cpp dataset/dataset_labels.cpp dataset/decoding.cpp
  dataset/dimension_scales.cpp dataset/file_node.cpp dataset/guard.cpp dataset/history.cpp
  dataset/missing_cells.cpp
  classic/container.cpp classic/layout.cpp
  hdf5/container.cpp hdf5/dimensions.cpp hdf5/matlab.cpp hdf5/opener.cpp hdf5/virtual.cpp
  labels/alignment.cpp labels/coordinate_data.cpp labels/coordinate_upkeep.cpp labels/coordinate_writer.cpp
  labels/netcdf_layout.cpp labels/read_labels.cpp
  labels/coordinate_numbers.cpp labels/geotransform.cpp labels/netcdf_names.cpp
  labels/axis_labels.cpp labels/block_coordinates.cpp
  join/comparison.cpp join/join.cpp join/join_labels.cpp join/likeness.cpp join/time_order.cpp join/units.cpp
  file_pattern.cpp open.cpp)
target_link_libraries(slope_runtime PRIVATE
  hdf5::hdf5 hdf5::hdf5_hl PkgConfig::netcdf PkgConfig::xxhash
  PkgConfig::blosc PkgConfig::deflate PkgConfig::lz4 PkgConfig::lzf PkgConfig::zstd)
