/// Interval arithmetic: the numbers that a node can take, from those of its operands.
#pragma once

#include "codegen/ir/expr.hpp"

namespace slope::ir {

Range full_range(Type type);

/// Holds for every value of the inputs, also in a branch that is not taken.
Range derive_range(const Node& node);

/// Of an integer: whether it may be any of its type.
bool has_full_range(Expr e);

bool fits(const Range& range, Type type);

/// Whether a cast keeps the value, whatever its operand turns out to be.
bool is_exact_cast(Expr e);

}  // namespace slope::ir
