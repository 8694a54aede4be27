/// Keeps main memory busy while a tile is computed from, or into, arrays that are too large for the caches.
///
/// A kernel calls it after every few vectors. It then writes those past the caches, which spares reading the
/// lines that they replace, and asks for as much of the inputs, a little ahead of the kernel. Leaving it out
/// costs only time.
#pragma once

#include <memory>
#include <span>

#include "kernel/kernel_node.hpp"

namespace slope::detail {

/// Copies without bringing the lines at `to` into the caches. Other threads see them only after this one has
/// finished.
void write_past_caches(std::byte* to, const std::byte* from, Index bytes);
void finish_writing_past_caches();

/// Null when nothing of the request is distant. `inputs` are its operands' cells. What the kernel wrote is
/// visible to other threads once the conveyor is destroyed.
std::shared_ptr<Conveyor> conveyor_for(const Application& application, const Request& request,
                                       std::span<const Cells> inputs);

}  // namespace slope::detail
