# From Clang's AST to the stencil IR. The only folder that includes Clang.
add_library(slope_frontend STATIC
  calls.cpp diagnostics.cpp discover.cpp evaluator.cpp expressions.cpp flags.cpp frontend.cpp layout.cpp library.cpp
  loops.cpp memory.cpp naming.cpp purity.cpp read_udf.cpp rewrite_source.cpp scan.cpp statements.cpp)
target_include_directories(slope_frontend SYSTEM PRIVATE ${llvm_includedir})
target_compile_definitions(slope_frontend PRIVATE SLOPE_LLVM_LIBRARY_FOLDER="${llvm_libdir}")
# Clang's headers take long to optimise, and g++ finds null pointers in them that are not there.
target_compile_options(slope_frontend PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1> -Wno-nonnull)
target_link_libraries(slope_frontend PUBLIC slope_codegen PRIVATE ${llvm_clang_library} ${llvm_library})
slope_precompile(slope_frontend <clang/AST/ASTContext.h> <clang/AST/Attr.h> <clang/AST/ExprCXX.h> <clang/AST/StmtCXX.h>)
