/// Reads and writes a value at any address.
#pragma once

#include <cstddef>
#include <cstring>

namespace slope::detail::query {

template <class T>
[[gnu::always_inline]] inline T load(const std::byte* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
[[gnu::always_inline]] inline void store(std::byte* to, T value) {
  std::memcpy(to, &value, sizeof value);
}

}  // namespace slope::detail::query
