/// Prints the IR for people and for tests.
///
///   %1 = add.f32(load.f32[0](-1, 0), load.f32[0](1, 0))
///
/// An expression is its operation, its type, its own numbers in brackets, and its operands. One that has
/// several users, or is long, gets a line and a number.
#pragma once

#include "codegen/ir/kernel.hpp"
#include "codegen/ir/statement.hpp"

namespace slope::ir {

std::string print(Expr e);
std::string print(const Kernel& kernel);
std::string print(const Block& block);

}  // namespace slope::ir
