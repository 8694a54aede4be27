/// Works out from a loop's condition how many turns it takes.
///
///   -radius + turn <= radius   gives   2 * radius + 1, where none of that wraps
#pragma once

#include "codegen/analysis/bounds.hpp"

namespace slope::ir {

/// Stands for the number of the turn in a loop whose count is not known yet.
Expr any_turn(int depth);

/// The first turn in which `condition` fails, or less than that where it is the first of all. Nothing unless
/// it compares two integers that close in on each other at a constant pace.
std::optional<Given<Expr>> count_turns(Expr condition, int depth);

}  // namespace slope::ir
