/// Prints the loops of a kernel over one tile.
#pragma once

#include "codegen/emit/printer.hpp"
#include "codegen/ir/kernel.hpp"

namespace slope::emit {

/// How many trailing axes the loops cover. The runtime goes through the others.
int loop_axes(const ir::Kernel& kernel);

/// The body of a function of `const Tile& tile`.
void print_loop_nest(Printer& out, const ir::Kernel& kernel);

/// Whether a sweep is better made of the kernel's selects than of the UDF's branches, which data can make
/// unpredictable.
bool sweeps_without_branches(const ir::Kernel& kernel);

/// The body of a function that sweeps one row of `tile` in place, for such a kernel.
void print_sweep(Printer& out, const ir::Kernel& kernel);

}  // namespace slope::emit
