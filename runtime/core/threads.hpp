/// Loops on this rank's threads, for work that is not a pass.
#pragma once

#include <functional>
#include <slope/shape.hpp>

namespace slope::detail {

/// Calls `body(n, thread)` for each n below `count`, handed out in order; `thread` is below
/// `settings().threads`. After an exception no more are started, and the first is thrown here. The calling
/// thread runs `when_idle` once there is nothing left to hand out, while the others may still be working.
void parallel_for(Index count, const std::function<void(Index n, int thread)>& body,
                  const std::function<void()>& when_idle = {});

}  // namespace slope::detail
