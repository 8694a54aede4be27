/// Rewrites what no vector unit has an instruction for, and whatever could trap.
///
/// Correctness depends on it: a select computes both sides, so a quotient or an index is also formed in cells
/// where the UDF would never have used it.
#pragma once

#include "codegen/ir/kernel.hpp"

namespace slope::ir {

/// Afterwards the stages must not be simplified again.
void guard(Kernel& kernel);

/// The same for an expression outside the stages, such as a halo.
Expr without_traps(Expr e);

}  // namespace slope::ir
