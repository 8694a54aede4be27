target_sources(slope_runtime PRIVATE
  attributes.cpp calendar.cpp dates.cpp decoding.cpp missing_cells.cpp netcdf_names.cpp paths.cpp time_units.cpp
  units.cpp)
