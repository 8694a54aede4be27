target_sources(slope_runtime PRIVATE
  format.cpp library/attribute_numbers.cpp library/attributes.cpp library/calls.cpp library/copying.cpp
  library/datatype.cpp library/dimension_scales.cpp library/driver.cpp library/filters.cpp library/object_tree.cpp
  library/objects.cpp read/chunk_index.cpp read/container.cpp read/dimensions.cpp read/matlab.cpp read/opener.cpp
  read/virtual.cpp write/coordinate_data.cpp write/coordinate_upkeep.cpp write/coordinate_writer.cpp
  write/copy_file.cpp write/creation.cpp write/destination.cpp write/draft.cpp write/output.cpp write/transaction.cpp)
target_link_libraries(slope_runtime PRIVATE hdf5::hdf5 hdf5::hdf5_hl)
