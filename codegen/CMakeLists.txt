# The stencil IR, what is derived from it, and the C++ that it becomes. No Clang, no HDF5.
add_library(slope_codegen STATIC
  ir/budget.cpp ir/build.cpp ir/expr.cpp ir/fold.cpp ir/linear.cpp ir/loop.cpp ir/maths.cpp ir/network.cpp ir/observer.cpp
  ir/print.cpp ir/range.cpp ir/rewrite.cpp ir/statement.cpp ir/type.cpp ir/verify.cpp ir/words.cpp
  analysis/analyse.cpp analysis/bounds.cpp analysis/clamp.cpp analysis/cost.cpp analysis/folding.cpp analysis/footprint.cpp
  analysis/leeway.cpp analysis/mirror.cpp analysis/real_bounds.cpp analysis/row_ends.cpp analysis/term_bounds.cpp
  analysis/turns.cpp
  passes/fuse.cpp passes/group.cpp passes/guard.cpp passes/pipeline.cpp passes/narrow.cpp passes/share.cpp
  passes/slide.cpp
  schedule/blocking.cpp schedule/hoist.cpp schedule/loop_nest.cpp schedule/row_loop.cpp schedule/rows.cpp
  schedule/schedule.cpp schedule/single_cells.cpp schedule/skew.cpp schedule/vectorise.cpp
  emit/explain.cpp emit/expression.cpp emit/file.cpp emit/printer.cpp emit/statement.cpp)
target_include_directories(slope_codegen PUBLIC ${PROJECT_SOURCE_DIR})
# Constants are folded with this machine's arithmetic, which must round as the program's will.
target_compile_options(slope_codegen PRIVATE -ffp-contract=off)
target_link_libraries(slope_codegen PRIVATE nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
slope_compile_together(slope_codegen LIGHTLY analysis emit passes schedule)
