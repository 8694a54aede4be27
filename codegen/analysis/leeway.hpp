/// Where a kernel may rightly differ from the user's functions, so that SLOPE_CHECK raises no false alarm.
#pragma once

#include "codegen/ir/kernel.hpp"

namespace slope::ir {

struct Leeway {
  /// Whether it may compute with floating numbers at all.
  bool floating = false;
  /// As in the runtime's `Kernel`.
  bool exact = true, open_at_nan = false, chooses_zeros = false;
};

/// Needs the kernel's stages. Errs on the side of more leeway, which only leaves cells unchecked.
Leeway leeway_of(const Kernel& kernel);

}  // namespace slope::ir
