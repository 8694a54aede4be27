add_library(slope_cli STATIC command.cpp)
target_include_directories(slope_cli PUBLIC .)
target_compile_definitions(slope_cli PRIVATE SLOPE_VERSION="${PROJECT_VERSION}")
# CLI11 takes long to optimise, and runs once.
target_compile_options(slope_cli PRIVATE -O0)
target_link_libraries(slope_cli PRIVATE CLI11::CLI11)
