/// Prints the innermost loop: one row of one stage, strip by strip, with its test for mirror values.
#pragma once

#include "codegen/emit/body.hpp"

namespace slope::emit {

/// All as C++.
struct RowPlace {
  /// The columns to compute, and the column of the input for `j`.
  std::string first, last, column;
  /// The row of each of the stage's line buffers. A stage with none writes the results, at these indices.
  std::vector<std::string> buffer_rows, results;
  std::string result_indices;
};

/// Needs the row started in `body`, and its pointers declared.
void print_row_loop(Printer& out, Names& names, Body& body, const ir::Kernel& kernel, const ir::Stage& stage,
                    const RowPlace& row);

}  // namespace slope::emit
