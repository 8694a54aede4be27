/// Joins the steps of a group into one kernel.
///
/// A step is inlined into its readers where that repeats little work: when they read only the centre, when
/// it is trivial, or when a stride leaves no cell to be read twice. Any other step gets a line buffer. The
/// kernel knows nothing of edge rules between steps, and says by its margin where it must not be used.
#pragma once

#include "codegen/passes/group.hpp"

namespace slope::ir {

/// A group of one step off the vector path gives a kernel with no stages.
Kernel fuse(const Group& group);

}  // namespace slope::ir
