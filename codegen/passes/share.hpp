/// Computes once what neighbouring cells would each compute.
///
///   sqrt(s(-1, 0)) + sqrt(s(0, 0)) + sqrt(s(1, 0))   takes one square root per cell, into a line buffer
///
/// Only subexpressions that are exact shifts of each other are shared, so no bit changes.
#pragma once

#include "codegen/ir/kernel.hpp"

namespace slope::ir {

void share_between_cells(Kernel& kernel);

}  // namespace slope::ir
