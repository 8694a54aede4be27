/// Decides which calls become one loop nest.
///
/// A call joins the group of its readers when they are all in one group and nothing else uses its result.
/// The runtime checks every group against the graph that the program really builds, so a wrong guess costs
/// only time.
#pragma once

#include "codegen/ir/kernel.hpp"

namespace slope::ir {

struct Group {
  /// The last makes the result.
  std::vector<Step> steps;
  /// As `Site::steps`, of the result.
  std::vector<Index> strides;
  /// Why the last step was not fused into those that read it; empty when none does.
  std::string reason;
};

/// In the order of their last calls. Needs footprints.
std::vector<Group> find_groups(const Program& program);

}  // namespace slope::ir
