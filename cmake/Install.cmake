# A prefix that can be moved: everything finds the rest relative to itself. `cpack` makes a .deb of it.

include(CMakePackageConfigHelpers)

set(exported slope_runtime ${SLOPE_EXTENSION_LIBRARIES} slope_tool)
if(SLOPE_BUILD_COMPILER)
  list(APPEND exported slopec)
endif()
# A search path that CMake means to rewrite is padded with colons, which make the loader look in the working folder.
set_target_properties(${exported} PROPERTIES
  INSTALL_RPATH_USE_LINK_PATH ON BUILD_WITH_INSTALL_RPATH ON)
set_property(TARGET ${exported} PROPERTY INSTALL_RPATH "$ORIGIN/../lib" ${CMAKE_INSTALL_RPATH})
if(SLOPE_BUILD_COMPILER)
  # CMake adds the folder of a linked library only if that lies outside the project's trees.
  set_property(TARGET slopec APPEND PROPERTY INSTALL_RPATH ${llvm_libdir})
endif()
install(TARGETS ${exported} EXPORT Slope RUNTIME DESTINATION bin LIBRARY DESTINATION lib)
foreach(folder IN LISTS SLOPE_HEADER_FOLDERS)
  install(DIRECTORY ${folder}/slope DESTINATION include)
endforeach()
install(DIRECTORY docs examples DESTINATION share/doc/slope PATTERN CMakeLists.txt EXCLUDE)
install(FILES README.md DESTINATION share/doc/slope)

install(EXPORT Slope NAMESPACE Slope:: FILE SlopeTargets.cmake DESTINATION lib/cmake/Slope)
configure_file(cmake/SlopeConfig.cmake.in package/SlopeConfig.cmake @ONLY)
write_basic_package_version_file(package/SlopeConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/SlopeFunctions.cmake ${PROJECT_BINARY_DIR}/package/SlopeConfig.cmake
              ${PROJECT_BINARY_DIR}/package/SlopeConfigVersion.cmake DESTINATION lib/cmake/Slope)

list(JOIN SLOPE_EXACT_OPTIONS " " exact_options)
list(JOIN MPI_CXX_INCLUDE_DIRS " -isystem" mpi_includes)
list(JOIN MPI_CXX_LIBRARIES " " mpi_libraries)
list(JOIN SLOPE_LINK_OPTIONS " " own_libraries)
configure_file(cmake/slope.pc.in package/slope.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/package/slope.pc DESTINATION lib/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_NAME slope)
  set(CPACK_PACKAGE_CONTACT "The Slope project")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  # Beyond the libraries that it links: a compiler, Clang's own headers, omp.h for them, and MPI.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "g++, libmpich-dev, mpich")
  if(SLOPE_OPEN_MPI)
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "g++, libopenmpi-dev, openmpi-bin")
  endif()
  if(SLOPE_BUILD_COMPILER)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libclang-common-${SLOPE_LLVM_MAJOR}-dev, libomp-${SLOPE_LLVM_MAJOR}-dev")
  endif()
  include(CPack)
endif()
