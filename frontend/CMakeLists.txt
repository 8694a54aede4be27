# From Clang's AST to the stencil IR. The only folder that includes Clang.
find_program(SLOPE_LLVM_CONFIG NAMES llvm-config-19 REQUIRED)
foreach(folder includedir libdir)
  execute_process(COMMAND ${SLOPE_LLVM_CONFIG} --${folder}
    OUTPUT_VARIABLE llvm_${folder} OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endforeach()
find_library(SLOPE_CLANG_LIBRARY clang-cpp HINTS ${llvm_libdir} NO_DEFAULT_PATH REQUIRED)
find_library(SLOPE_LLVM_LIBRARY NAMES LLVM LLVM-19 HINTS ${llvm_libdir} NO_DEFAULT_PATH REQUIRED)

add_library(slope_frontend STATIC
  calls.cpp diagnostics.cpp discover.cpp evaluator.cpp expressions.cpp flags.cpp frontend.cpp layout.cpp library.cpp
  loops.cpp memory.cpp naming.cpp purity.cpp read_udf.cpp rewrite_source.cpp scan.cpp statements.cpp)
target_include_directories(slope_frontend SYSTEM PRIVATE ${llvm_includedir})
target_compile_definitions(slope_frontend PRIVATE SLOPE_LLVM_LIBRARY_FOLDER="${llvm_libdir}")
# Clang's headers take long to optimise, and g++ finds null pointers in them that are not there.
target_compile_options(slope_frontend PRIVATE -O1 -Wno-nonnull)
target_link_libraries(slope_frontend PUBLIC slope_codegen PRIVATE ${SLOPE_CLANG_LIBRARY} ${SLOPE_LLVM_LIBRARY})
