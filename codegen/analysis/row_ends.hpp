/// Decides whether a kernel can apply the edge rules of the last axis itself.
///
/// On a tile of whole rows it then pads each row of a line buffer in place, and each row of an input in a
/// copy. Otherwise the ends of rows are a rim or a margin a few cells wide, which fills no vector. The
/// result is the same either way.
#pragma once

#include "codegen/ir/kernel.hpp"

namespace slope::ir {

/// How far a halo reaches along the last axis, when that is a small constant.
struct RowReach {
  Index before, after;
};
std::optional<RowReach> row_reach(const Halo& halo);

/// Needs the reaches of the stages.
bool can_pad_rows(const Kernel& kernel);

/// One load for each row of an input that a stage reads past its ends. Needs `can_pad_rows`.
std::vector<Expr> rows_to_copy(const Kernel& kernel, const Stage& stage);

/// The bytes of all those copies, for one cell of the result.
Index copied_bytes(const Kernel& kernel);

}  // namespace slope::ir
