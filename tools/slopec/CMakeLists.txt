add_executable(slopec
  build.cpp cache.cpp fallback.cpp files.cpp main.cpp precompiled.cpp toolchain.cpp translate.cpp)
add_executable(Slope::slopec ALIAS slopec)
set_target_properties(slopec PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
# These files only start other programs.
target_compile_options(slopec PRIVATE -O0)
slope_compile_together(slopec)
target_link_libraries(slopec PRIVATE slope_cli slope_frontend)
# What slopec builds links these.
add_dependencies(slopec slope_runtime ${SLOPE_EXTENSION_LIBRARIES})

# slopec finds headers and libraries beside its own folder, so the build tree has an installed prefix's shape.
file(REMOVE_RECURSE ${PROJECT_BINARY_DIR}/include)
foreach(folder IN LISTS SLOPE_HEADER_FOLDERS)
  file(GLOB_RECURSE names CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/${folder} ${PROJECT_SOURCE_DIR}/${folder}/*.hpp
    ${PROJECT_SOURCE_DIR}/${folder}/*.inc)
  foreach(name IN LISTS names)
    cmake_path(GET name PARENT_PATH parent)
    file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include/${parent})
    file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder}/${name} ${PROJECT_BINARY_DIR}/include/${name} SYMBOLIC)
  endforeach()
endforeach()

# As initialisers of lists of strings.
function(slope_quote_list variable)
  list(TRANSFORM ARGN REPLACE "^(.+)$" "\"\\1\"")
  list(JOIN ARGN ", " quoted)
  set(${variable} ${quoted} PARENT_SCOPE)
endfunction()
slope_quote_list(exact_options ${SLOPE_EXACT_OPTIONS} ${SLOPE_SANITIZE_OPTIONS})
slope_quote_list(fast_math_options ${SLOPE_FAST_MATH_OPTIONS})
slope_quote_list(compiler_includes ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
slope_quote_list(own_libraries ${SLOPE_LINK_OPTIONS})
slope_quote_list(mpi_includes ${MPI_CXX_INCLUDE_DIRS})
slope_quote_list(mpi_libraries ${MPI_CXX_LIBRARIES})
slope_quote_list(launcher ${SLOPE_LAUNCHER})
configure_file(configured.hpp.in configured.hpp @ONLY)
target_include_directories(slopec PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

# Spares the first `slopec run` precompiling the headers. They name this tree, so they are not installed.
if(PROJECT_IS_TOP_LEVEL)
  add_custom_target(slope_precompiled ALL COMMAND slopec --precompile ${PROJECT_BINARY_DIR}/lib/precompiled VERBATIM)
endif()
