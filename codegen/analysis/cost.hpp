/// Estimates what expressions cost per cell, in simple vector instructions. Only speed depends on it.
#pragma once

#include "codegen/ir/expr.hpp"

namespace slope::ir {

/// Of the node alone.
double own_cost(Expr e);

double cost_of(std::span<const Expr> values);

/// Whether a call goes to the maths library, and is not an instruction.
bool is_library_call(Expr e);

/// Whether the maths library has a vector form of the call, which may round differently.
bool has_vector_form(Expr e);

/// A library call that has to be made for one cell after the other.
inline bool is_scalar_call(Expr e, bool fast_math) {
  return e->varying && is_library_call(e) && !(fast_math && has_vector_form(e));
}

}  // namespace slope::ir
