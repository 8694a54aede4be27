#include "query/bitmap/chunk_format.hpp"

#include <xxhash.h>

namespace slope::detail::query {

std::uint64_t checksum_of(const void* data, Index bytes) { return XXH3_64bits(data, bytes); }

void verify_checksum(const void* data, Index bytes, std::uint64_t stored, std::uint64_t mask) {
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  mask = 0;  // a fuzzer would get no further
#endif
  if (((checksum_of(data, bytes) ^ stored) & mask) != 0) throw DamagedIndex("a checksum is wrong");
}

}  // namespace slope::detail::query
