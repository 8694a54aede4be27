/// What this machine's processor has.
#pragma once

#include <slope/detail/dispatch.hpp>
#include <slope/shape.hpp>

namespace slope::detail {

const char* name_of(VectorUnit unit);

/// The largest cache that a core has to itself, which a tile should fit.
Index core_cache_bytes();

/// The cache that the cores share. An array beyond it is read from main memory in every pass.
Index shared_cache_bytes();

}  // namespace slope::detail
