/// Makes the vectors of each loop over columns explicit.
///
/// Every value that differs from cell to cell becomes one register, or several for a wide type, and every
/// condition a mask of the size that its user needs. No vector is larger than the unit's registers, so the
/// host compiler has nothing to decide. In a row that is shorter than a vector the spare lanes are computed
/// too, but never keep a loop going or count as a cell.
#pragma once

#include "codegen/ir/statement.hpp"
#include "codegen/schedule/unit.hpp"

namespace slope::ir {

Block vectorise(Block block, const Unit& unit);

}  // namespace slope::ir
