/// A hash that is the same on every rank and in every run.
#pragma once

#include <xxhash.h>

#include <cstdint>
#include <sstream>

#include "core/text.hpp"

namespace slope::detail {

template <class... Parts>
std::uint64_t hash_of(const Parts&... parts) {
  std::ostringstream out;
  ((out << parts << '\0'), ...);
  const std::string bytes = std::move(out).str();
  return XXH3_64bits(bytes.data(), bytes.size());
}

}  // namespace slope::detail
