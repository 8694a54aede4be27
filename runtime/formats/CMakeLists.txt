add_subdirectory(hdf5)
add_subdirectory(netcdf3)
