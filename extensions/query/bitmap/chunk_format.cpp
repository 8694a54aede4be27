#include "query/bitmap/chunk_format.hpp"

#include <xxhash.h>

namespace slope::detail::query {

std::uint64_t checksum_of(const void* data, Index bytes) { return XXH3_64bits(data, bytes); }

void verify_checksum(const void* data, Index bytes, std::uint64_t stored, std::uint64_t mask) {
  if (((checksum_of(data, bytes) ^ stored) & mask) != 0) throw DamagedIndex("a checksum is wrong");
}

}  // namespace slope::detail::query
