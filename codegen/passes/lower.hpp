/// From the UDFs and calls of a program to the kernels that are emitted for it.
#pragma once

#include "codegen/passes/group.hpp"

namespace slope::ir {

/// Derives a UDF's footprint and mirror values, and settles its path.
void analyse(Udf& udf, bool fast_math);

/// Needs every UDF analysed. The kernels point into `program`.
std::vector<Kernel> lower(const Program& program);

}  // namespace slope::ir
