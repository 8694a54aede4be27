# Libraries on top of the runtime. Each folder NAME makes the library `slope_NAME`, finds its own dependencies, and has
# its public headers in include/ and its commands of `slope` in commands/.
target_include_directories(slope_internals INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
foreach(name IN LISTS SLOPE_EXTENSIONS)
  add_subdirectory(${name})
  # As in an installed prefix, whatever links the runtime finds all public headers. The runtime itself does not.
  target_include_directories(slope_runtime INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/${name}/include>)
  file(GLOB commands CONFIGURE_DEPENDS ${name}/commands/*.cpp)
  target_sources(slope_tool PRIVATE ${commands})
  target_link_libraries(slope_tool PRIVATE slope_${name})
endforeach()
