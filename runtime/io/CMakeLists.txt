target_sources(slope_runtime PRIVATE attributes.cpp hdf5.cpp)
target_link_libraries(slope_runtime PRIVATE hdf5::hdf5)
add_subdirectory(saved)
