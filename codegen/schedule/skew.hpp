/// A sweep in vectors, with a row to each lane. The runtime's `Band` explains the order, and lays the cells
/// out.
#pragma once

#include "codegen/ir/kernel.hpp"
#include "codegen/ir/statement.hpp"
#include "codegen/ir/words.hpp"
#include "codegen/schedule/unit.hpp"

namespace slope::ir {

/// How many cells each row stays behind the one above it. 0 unless the kernel reads near cells at constant
/// offsets along two axes, and nothing else. Needs a kernel of one stage and one value.
Index skew_of(const Kernel& kernel);

/// As `Kernel::skewed` of the runtime. Needs a skew.
Block skewed_sweep(const Kernel& kernel, const Unit& unit, Names& names);

}  // namespace slope::ir
