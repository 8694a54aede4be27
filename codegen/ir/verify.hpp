/// Checks what every pass takes for granted, so that a wrong pass shows at once and not as a wrong number.
/// Both functions throw std::logic_error with the rule that is broken.
#pragma once

#include "codegen/ir/kernel.hpp"
#include "codegen/ir/statement.hpp"

namespace slope::ir {

/// Operands have the types that their users need, a loop's variables stay within it, and a stage reads only
/// inputs and the buffers of earlier stages.
void verify(const Kernel& kernel);

/// The same of types and lanes; and no array is read but through a row, nor a variable outside its scope.
/// `parameters` are those of the function besides the tile.
void verify(const Block& block, std::span<const Expr> parameters = {});

}  // namespace slope::ir
