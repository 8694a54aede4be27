/// From the UDFs and calls of a program to the kernels that are emitted for it.
#pragma once

#include "codegen/ir/observer.hpp"
#include "codegen/passes/group.hpp"

namespace slope::ir {

/// Needs every UDF analysed. The kernels point into `program`.
std::vector<Kernel> make_kernels(const Program& program, const Observer& observer);

}  // namespace slope::ir
