/// What the rest of the library asks of the user's Runtime.
#pragma once

namespace slope::detail::comm {

/// Throws when a launcher started several processes and there is no Runtime, since each would do all the
/// work.
void require_runtime();

}  // namespace slope::detail::comm
