target_sources(slope_runtime PRIVATE
  alignment.cpp axis_labels.cpp block_coordinates.cpp coordinate_numbers.cpp dataset_labels.cpp geotransform.cpp)
