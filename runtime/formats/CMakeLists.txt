target_sources(slope_runtime PRIVATE format.cpp tree.cpp)
add_subdirectory(hdf5)
add_subdirectory(netcdf3)
