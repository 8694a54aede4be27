/// Keeps every read whose offset differs from cell to cell within its bounds.
///
/// Correctness depends on it: a select computes both sides, so an offset is also formed in cells where the
/// UDF would never have used it. Needs offsets that have bounds.
#pragma once

#include "codegen/ir/expr.hpp"

namespace slope::ir {

std::vector<Expr> with_clamped_offsets(std::span<const Expr> values);

}  // namespace slope::ir
