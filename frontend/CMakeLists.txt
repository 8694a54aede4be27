# From Clang's AST to the stencil IR. The only folder that includes Clang.
add_library(slope_frontend STATIC
  evaluate/builtins.cpp evaluate/calls.cpp evaluate/constants.cpp evaluate/evaluator.cpp evaluate/expressions.cpp
  evaluate/layout.cpp evaluate/library.cpp evaluate/lines.cpp evaluate/loops.cpp evaluate/memory.cpp evaluate/naming.cpp
  evaluate/operators.cpp evaluate/roller.cpp evaluate/scan.cpp evaluate/sorting.cpp evaluate/statements.cpp
  evaluate/value.cpp evaluate/vectors.cpp
  discover/diagnostics.cpp discover/discover.cpp discover/mark_callables.cpp discover/purity.cpp discover/source_edits.cpp
  flags.cpp frontend.cpp line_stages.cpp read_udf.cpp)
target_include_directories(slope_frontend SYSTEM PRIVATE ${llvm_includedir})
target_compile_definitions(slope_frontend PRIVATE SLOPE_LLVM_LIBRARY_FOLDER="${llvm_libdir}")
# Clang's headers take long to optimise, and g++ finds null pointers in them that are not there.
target_compile_options(slope_frontend PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1> -Wno-nonnull)
target_link_libraries(slope_frontend PUBLIC slope_codegen PRIVATE ${llvm_clang_library} ${llvm_library})
# `Expr` is Clang's in most files, and the IR's in a few.
slope_compile_together(slope_frontend APART "^using (ir::Expr|namespace ir|namespace clang::)")
