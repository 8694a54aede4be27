/// Estimates what expressions cost per cell, in simple vector instructions. Only speed depends on it.
#pragma once

#include "codegen/ir/expr.hpp"

namespace slope::ir {

/// Of the node alone.
double own_cost(Expr e);

double cost_of(std::span<const Expr> values);

}  // namespace slope::ir
