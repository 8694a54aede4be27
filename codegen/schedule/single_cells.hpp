/// The functions of a kernel that need no vectors.
#pragma once

#include "codegen/ir/kernel.hpp"
#include "codegen/ir/statement.hpp"
#include "codegen/ir/words.hpp"

namespace slope::ir {

/// A function of the tile and of `parameters`. An empty body stands for none.
struct Function {
  std::vector<Expr> parameters = {};
  Block body = {};
};

/// As `Kernel::halos` of the runtime.
Function halos_of(const Kernel& kernel);

/// As `Kernel::mirror`, from the rules that read one centre cell.
Function mirror_of(const Kernel& kernel);

/// Sweeps one row in place, with selects for the UDF's branches, which data can make unpredictable. None for
/// a dear body, which gains more from its own early returns.
Function sweep_of(const Kernel& kernel, Names& names);

}  // namespace slope::ir
