/// Bounds an offset by expressions of the uniforms.
///
///   for (int i = -radius; i <= radius; ++i) s(i)   gives   {-radius, radius}
///
/// A bound is never too tight, because unchecked loops rest on it.
#pragma once

#include "codegen/ir/expr.hpp"

namespace slope::ir {

/// Invariant and of type i64, or null for a side that has no useful bound.
struct Bounds {
  Expr least, most;
};

Bounds bounds_of(Expr offset);

/// Brings a limit that stands for none, such as SIZE_MAX, to a size that takes arithmetic.
Expr within_reach(Expr limit);

}  // namespace slope::ir
