/// Gives a kernel its loops over one tile.
///
/// In each turn every stage makes a few more rows, as far ahead of the result along each axis as they are
/// needed, and keeps them in a ring. So stages that wait for memory alternate closely with those that
/// compute. Needs the kernel guarded, with its reaches. A kernel without offsets before the last axis
/// computes its rows strictly one after the other, which scans rely on.
#pragma once

#include "codegen/ir/kernel.hpp"
#include "codegen/ir/statement.hpp"
#include "codegen/ir/words.hpp"
#include "codegen/schedule/unit.hpp"

namespace slope::ir {

Block loop_nest(const Kernel& kernel, const Unit& unit, Names& names);

}  // namespace slope::ir
