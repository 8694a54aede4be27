# Each command is a file that adds itself through a static `Registration`. The extensions add theirs.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(slope_tool ${sources})
add_executable(Slope::slope ALIAS slope_tool)
set_target_properties(slope_tool PROPERTIES
  OUTPUT_NAME slope EXPORT_NAME slope RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
target_include_directories(slope_tool PRIVATE .)
target_link_libraries(slope_tool PRIVATE slope_cli slope_internals nlohmann_json::nlohmann_json)
target_link_libraries(slope_tool PRIVATE PNG::PNG Freetype::Freetype)
set_source_files_properties(picture/font.cpp PROPERTIES
  COMPILE_DEFINITIONS SLOPE_FONT="${SLOPE_FONT}" OBJECT_DEPENDS ${SLOPE_FONT})
# The runtime does the work, and these files print.
set_property(SOURCE info.cpp main.cpp plot.cpp repair.cpp versions.cpp PROPERTY COMPILE_OPTIONS -O0)
slope_compile_together(slope_tool)
