/// Finds the centre values for which a result is known without the neighbours.
///
///   if (s(0, 0) == 0) return 0;   gives   {when: s == 0, gives: 0}
///
/// It assumes a condition on the centre, simplifies, and keeps the rule if only a constant, a uniform or a
/// centre cell is left. It proves what it claims, so ignoring the result costs only time.
#pragma once

#include "codegen/ir/program.hpp"

namespace slope::ir {

/// Rules that the source spells out come before those that follow from arithmetic.
std::vector<MirrorRule> find_mirror_values(std::span<const Expr> values);

bool is_centre(Expr e);

}  // namespace slope::ir
