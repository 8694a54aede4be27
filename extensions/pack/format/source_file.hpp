/// How a source is known again: by its path, and by a fingerprint of its state.
#pragma once

#include <optional>
#include <string>

#include "pack/format/layout.hpp"

namespace slope::detail::pack {

/// The absolute forms of a path under which a source is recorded and looked up: as it is written, and with
/// symbolic links followed as far as they exist. The first outlasts the links.
std::string written_path(const std::string& path);
std::string resolved_path(const std::string& path);

/// Nothing when there is no such file.
std::optional<Fingerprint> fingerprint_of(const std::string& path);

}  // namespace slope::detail::pack
