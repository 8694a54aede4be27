/// Takes minima and maxima over wide boxes out of a kernel, and leaves them to the runtime's windows.
///
///   for (i...) for (j...) best = std::max(best, s(i, j));   becomes   best = std::max(best, window)
///
/// It knows a box whether its loops were unrolled or not, and with widths that are uniforms. Ties and NaN
/// fall as they do in the UDF. Where its order of operands lets a NaN start the search afresh, the cells near
/// a NaN keep the UDF's own loops. Needs a kernel of one step, with no line buffers.
#pragma once

#include "codegen/ir/kernel.hpp"

namespace slope::ir {

/// Whether `slide_windows` would find any. Such a UDF is not fused with others.
bool has_windows(const Udf& udf);

void slide_windows(Kernel& kernel);

}  // namespace slope::ir
