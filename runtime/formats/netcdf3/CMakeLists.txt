target_sources(slope_runtime PRIVATE container.cpp layout.cpp)
target_link_libraries(slope_runtime PRIVATE PkgConfig::netcdf)
