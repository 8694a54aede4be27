/// Rewrites what no vector unit has an instruction for, and clamps every read that could leave its halo.
///
/// Correctness depends on the clamps: a select computes both sides, so an offset is also formed in cells
/// where the UDF would never have used it. Must come after fusion, which shifts offsets.
#pragma once

#include "codegen/ir/kernel.hpp"

namespace slope::ir {

void vectorise(Stage& stage);

/// The same for an expression outside the stages, such as a halo.
Expr without_traps(Expr e);

}  // namespace slope::ir
