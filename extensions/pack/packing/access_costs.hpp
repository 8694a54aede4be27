/// Measures the two costs of the model, in microseconds.
#pragma once

#include <slope/shape.hpp>

#include "pack/tiers/redis.hpp"

namespace slope::detail::pack {

/// A read of `bytes` from the file system of `folder`, when the system does not have them in memory.
double measure_chunk_cost(const std::string& folder, Index bytes);

/// A `GET` of a value of `bytes`.
double measure_key_cost(Redis& redis, Index bytes);

}  // namespace slope::detail::pack
