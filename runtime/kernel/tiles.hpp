/// Runs a request once its inputs lie in memory, on each of the three paths.
#pragma once

#include "kernel/kernel_node.hpp"

namespace slope::detail {

/// The plane of a Lookup, whose cells are all there.
Plane lookup_plane(const Operand& operand, const View& cells);

/// Adds the tiles of a vector kernel to `batch`, whose cells are the inputs.
void add_vector_tiles(Evaluator& evaluator, const Application& application, const Kernel& kernel,
                      const Request& request, Batch& batch);

/// Calls the UDF itself through `row`, with a guard on every input.
void run_cells(Evaluator& evaluator, const KernelNode& node, Rows row, const Request& request,
               std::span<const Cells> inputs);

}  // namespace slope::detail
