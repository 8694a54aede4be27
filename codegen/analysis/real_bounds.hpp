/// Bounds a floating value that becomes an offset.
#pragma once

#include "codegen/analysis/bounds.hpp"

namespace slope::ir {

/// An invariant i64 that `e`, cut to an integer, does not pass: upwards when `sign` is 1, downwards when it
/// is -1. It says nothing of a NaN, whose cast C++ leaves undefined.
std::optional<Given<Expr>> truncated_bound(Expr e, int sign);

}  // namespace slope::ir
