/// Computes each expression once, outside every loop whose variables it does not use.
///
///   cos(s.index(0) * step) * s(0, 0)   takes one cosine for a row, and reads `step` once for a tile
///
/// The loops of the UDF become statements on the way, and what is used twice or is long gets a name. Needs
/// expressions that cannot trap. Afterwards every expression is a small tree.
#pragma once

#include "codegen/ir/statement.hpp"
#include "codegen/ir/words.hpp"

namespace slope::ir {

/// `parameters` are those of the function besides the tile.
Block hoist(const Block& block, Names& names, std::span<const Expr> parameters = {});

}  // namespace slope::ir
