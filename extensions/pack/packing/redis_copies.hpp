/// Puts the copies of a pack's arrays into the Redis that the environment names, and takes them out.
#pragma once

#include "pack/tiers/pack_reader.hpp"

namespace slope::detail::pack {

/// It waits longer than a reader's connection, since packing writes much more.
Redis connect_for_packing();

/// Says how many copies there are.
Index load_copies(const std::string& pack_path);
void remove_copies(const PackReader& pack);

}  // namespace slope::detail::pack
