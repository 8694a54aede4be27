/// The innermost loops: a block of rows of one stage, strip by strip and vector by vector.
#pragma once

#include <map>

#include "codegen/schedule/blocking.hpp"
#include "codegen/schedule/rows.hpp"

namespace slope::ir {

/// What the stages of one loop nest share.
struct Nest {
  const Kernel& kernel;
  Names& names;
  Rows rows;
  /// The `Cells` of each result, and the `RowEnds` of each source whose rows the kernel pads.
  std::vector<Expr> results = {};
  std::map<Index, Expr> ends = {};
};

/// `place` has its indices and wanted rows. `listed` are the same rows, as the results count them.
Block row_loop(Nest& nest, const Stage& stage, Blocking blocking, Place place,
               const std::vector<Expr>& listed);

}  // namespace slope::ir
