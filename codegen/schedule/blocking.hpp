/// Decides how many cells one turn of a stage's innermost loop computes.
///
/// Several rows share the vectors that they all load, and whatever is computed from those alone. Several
/// vectors along a row give a loop of the UDF independent chains to work on. Neither changes a bit.
#pragma once

#include "codegen/ir/kernel.hpp"
#include "codegen/schedule/unit.hpp"

namespace slope::ir {

struct Blocking {
  int rows;
  /// From 4 to 64. A value of a wide type may take several registers.
  int lanes;
};

Blocking choose_blocking(const Kernel& kernel, const Stage& stage, const Unit& unit);

}  // namespace slope::ir
