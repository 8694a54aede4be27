/// Runs the analyses on one UDF.
#pragma once

#include "codegen/ir/program.hpp"

namespace slope::ir {

/// Derives its footprint and mirror values, and settles its path.
void analyse(Udf& udf, bool fast_math);

}  // namespace slope::ir
