add_subdirectory(unit)

find_program(SLOPE_FILECHECK NAMES FileCheck-19 FileCheck HINTS ${llvm_bindir} REQUIRED)
find_program(SLOPE_LIT NAMES lit.py lit PATHS /usr/lib/llvm-19/build/utils/lit ${llvm_libdir}/../build/utils/lit
  NO_CMAKE_FIND_ROOT_PATH REQUIRED)
find_program(SLOPE_CLANGXX NAMES clang++-19 clang++ HINTS ${llvm_bindir} REQUIRED)
# Debian installs h5py and the rest for the system's Python, which need not be the first on the PATH.
find_program(SLOPE_PYTHON python3 HINTS /usr/bin REQUIRED)
list(JOIN SLOPE_EXACT_OPTIONS " " exact_options)
list(JOIN SLOPE_SANITIZE_OPTIONS " " sanitize_options)
list(JOIN SLOPE_LAUNCHER "\", \"" launcher)
configure_file(lit.site.cfg.py.in lit.site.cfg.py @ONLY)

# Each folder of lit tests is one CTest test.
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries unit support __pycache__ query pack)
list(APPEND entries ${SLOPE_EXTENSIONS})
foreach(folder IN LISTS entries)
  if(IS_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
    add_test(NAME lit.${folder} COMMAND ${SLOPE_PYTHON} ${SLOPE_LIT} -sv -j1 ${CMAKE_CURRENT_BINARY_DIR}/${folder})
  endif()
endforeach()
