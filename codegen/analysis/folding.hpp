/// Finds calls of the maths library whose bits depend on how the user's compiler optimises.
///
/// A compiler that sees a constant argument works the call out itself, or turns `pow(x, 2)` into a product,
/// and may then round otherwise than the library. It surely sees a constant that is written in the call.
/// Whether it sees one that comes from a loop's counter, a variable or a branch, nobody can tell.
#pragma once

#include "codegen/ir/expr.hpp"

namespace slope::ir {

struct Folding {
  /// A call whose bits cannot be told, or null. Only the user's own function is then sure to be right.
  Expr doubtful = nullptr;
  /// Whether some call has the right bits only if the program is compiled with optimisation.
  bool needs_optimiser = false;
};

Folding folding_in(std::span<const Expr> values);

/// Whether `x * x` is never rounded, and so is what `pow(x, 2)` gives however it is computed.
bool has_exact_square(Expr x);

/// Whether it is `0.0 - x` or `-x + 0.0`. Where g++ 12 sees either written so, it may make `-x` of it, which
/// is wrong for an `x` of zero.
bool subtracts_from_zero(Expr e);

}  // namespace slope::ir
