# Each folder adds its own sources. A folder uses only those listed before it.
add_library(slope_runtime SHARED)
add_library(Slope::runtime ALIAS slope_runtime)
set_target_properties(slope_runtime PROPERTIES
  OUTPUT_NAME slope EXPORT_NAME runtime VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_features(slope_runtime PUBLIC cxx_std_20)
target_compile_options(slope_runtime
  PUBLIC "$<$<COMPILE_LANGUAGE:CXX>:${SLOPE_EXACT_OPTIONS}>" ${SLOPE_SANITIZE_OPTIONS}
  PRIVATE -fno-semantic-interposition)
target_link_options(slope_runtime PUBLIC ${SLOPE_SANITIZE_OPTIONS})
target_compile_definitions(slope_runtime PRIVATE SLOPE_VERSION="${PROJECT_VERSION}")
target_include_directories(slope_runtime
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
  PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(slope_runtime PUBLIC OpenMP::OpenMP_CXX MPI::MPI_CXX PRIVATE Threads::Threads)

# The runtime with its private headers, for the libraries on top of it, the tools and the unit tests.
add_library(slope_internals INTERFACE)
target_include_directories(slope_internals INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(slope_internals INTERFACE slope_runtime)

add_subdirectory(core)
add_subdirectory(comm)
add_subdirectory(plan)
add_subdirectory(coordinates)
add_subdirectory(graph)
add_subdirectory(kernel)
add_subdirectory(cascade)
add_subdirectory(exec)
add_subdirectory(ops)
add_subdirectory(storage)
add_subdirectory(labels)
add_subdirectory(formats)
add_subdirectory(history)
add_subdirectory(join)
add_subdirectory(open)
add_subdirectory(write)
add_subdirectory(versions)
add_subdirectory(save)
add_subdirectory(checkpoint)

slope_compile_together(slope_runtime LIGHTLY labels formats history join open versions save checkpoint)
