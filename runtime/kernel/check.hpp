/// Compares what generated code has computed with what the user's own functions give: SLOPE_CHECK.
///
/// The kernel of one UDF is compared with that function, run on the checked path over the same inputs. A
/// fused kernel is compared with the chain that it stands for, each step of which is then checked at every
/// cell. So an error names the step at fault. Each function throws at the first difference that C++ does not
/// allow.
#pragma once

#include <deque>

#include "kernel/cell_guard.hpp"
#include "kernel/kernel_node.hpp"

namespace slope::detail {

/// The parts of a request that are to be checked. The kernel is never asked for cells within `margin` of the
/// array's edges.
std::vector<Box> parts_to_check(const Evaluator& evaluator, const Application& application,
                                const Request& request, const Halo& margin);

/// Checks one part of a request that the kernel of a single UDF has met from `inputs`.
void check_single(Evaluator& evaluator, const KernelNode& node, const Request& request, const Box& part,
                  std::span<const Cells> inputs);

/// The same for a fused kernel. `compute_unfused` meets a request step by step.
void check_fused(Evaluator& evaluator, const KernelNode& node, const Request& request, const Box& part,
                 std::span<const Cells> inputs, const std::function<void(const Request&)>& compute_unfused);

/// Judges one value of a call whose arguments the caller has in hand. `call` runs the user's function on
/// them.
void check_value(const Application& application, const Kernel& kernel, const Coords& cell, std::size_t result,
                 Scalar translated, Scalar plain, const std::vector<Scalar>& arguments,
                 const std::function<void()>& call);

/// Runs the generated `sweep` over the cells of `tile`, which is part of a row, and checks each. `guards` are
/// those of the inputs, and `planes` is where the tile has those.
void sweep_and_check(const Application& application, Rows sweep, const Tile& tile, std::span<Plane> planes,
                     std::deque<CellGuard>& guards);

}  // namespace slope::detail
