# Finds the LLVM whose Clang parses for slopec. SLOPE_LLVM_CONFIG chooses one, also in a build that has another.

find_program(SLOPE_LLVM_CONFIG NAMES llvm-config-19 llvm-config-20 llvm-config-21 llvm-config-22 llvm-config REQUIRED)
foreach(fact version includedir libdir bindir has-rtti)
  execute_process(COMMAND ${SLOPE_LLVM_CONFIG} --${fact}
    OUTPUT_VARIABLE llvm_${fact} OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endforeach()
string(REGEX MATCH "^[0-9]+" SLOPE_LLVM_MAJOR ${llvm_version})
if(SLOPE_LLVM_MAJOR LESS 19)
  message(FATAL_ERROR "slopec needs LLVM 19 to 22, and ${SLOPE_LLVM_CONFIG} is ${llvm_version}. Set SLOPE_LLVM_CONFIG.")
elseif(SLOPE_LLVM_MAJOR GREATER 22)
  message(WARNING "slopec is written for LLVM 19 to 22, and ${SLOPE_LLVM_CONFIG} is ${llvm_version}.")
endif()
if(NOT llvm_has-rtti)
  message(FATAL_ERROR "slopec needs an LLVM that was built with LLVM_ENABLE_RTTI, and ${SLOPE_LLVM_CONFIG} was not.")
endif()
find_library(llvm_clang_library clang-cpp PATHS ${llvm_libdir} NO_DEFAULT_PATH NO_CACHE REQUIRED)
find_library(llvm_library NAMES LLVM LLVM-${SLOPE_LLVM_MAJOR} PATHS ${llvm_libdir} NO_DEFAULT_PATH NO_CACHE REQUIRED)
