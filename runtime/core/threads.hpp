/// Loops on this rank's threads, for work that is not a pass.
#pragma once

#include <functional>
#include <slope/shape.hpp>

namespace slope::detail {

/// Calls `body(n, thread)` for each n below `count`, handed out in order; `thread` is below
/// `settings().threads`. After an exception no more are started, and the first is thrown here.
void parallel_for(Index count, const std::function<void(Index n, int thread)>& body);

}  // namespace slope::detail
