/// Opening a dataset on one rank.
#pragma once

#include <slope/detail/files.hpp>

namespace slope::detail {

/// Like `open`, but not collective: an error is thrown only here.
Handle open_here(Type type, const std::string& path, const std::string& name, const OpenOptions& options);

}  // namespace slope::detail
