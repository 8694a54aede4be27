/// Keeps an old version from passing for what was saved, after another program has changed the latest.
#pragma once

#include "formats/reading.hpp"

namespace slope::detail::saved {

/// `cells`, which are the stored ones of that version of `name`. A read throws when it meets cells that they
/// share with the latest version, and that are no longer as saved. The caller holds the LibraryLock.
NodePtr guarded_version(NodePtr cells, const Container& container, const std::string& name, Index version);

}  // namespace slope::detail::saved
