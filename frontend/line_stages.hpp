/// Cuts a UDF of `lines` into stages that store nothing, so that each can be an ordinary kernel.
///
///   float mean = ...;  for (n...) out[n] = in[n] - mean;
///
/// gives a stage that computes `mean` into a slot, and one that gives n and out[n] for one turn. The runtime
/// makes the writes, and passes the slots on; runtime/ops/lines/line_kernels.hpp has its side.
#pragma once

#include "codegen/ir/program.hpp"
#include "frontend/evaluate/filling.hpp"

namespace slope::frontend {

/// `turn` is what the runtime counts the turns of a loop in. The stages have no identity, and are not
/// analysed. Throws `Unsupported`.
std::vector<ir::Udf> cut_into_stages(const ir::Udf& udf, const Filling& filling, ir::Expr turn);

}  // namespace slope::frontend
