/// Prints the loop IR as C++, statement for statement.
#pragma once

#include "codegen/emit/printer.hpp"
#include "codegen/ir/statement.hpp"

namespace slope::emit {

/// Needs the block hoisted.
void print_block(Printer& out, const ir::Block& block);

}  // namespace slope::emit
