/// Evaluates an operation on constants, to the bits that the program would get.
#pragma once

#include "codegen/ir/expr.hpp"

namespace slope::ir {

/// Null unless `node` is arithmetic on constants alone.
Expr fold(const Node& node);

}  // namespace slope::ir
