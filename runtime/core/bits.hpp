/// One bit for each of 64 cells.
#pragma once

#include <cstdint>
#include <cstring>

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

namespace slope::detail {

/// One bit from each of 64 aligned bytes that are 0 or 255, the first of them lowest.
[[gnu::always_inline]] inline std::uint64_t pack_flags(const std::uint8_t* flags) {
  std::uint64_t word = 0;
#if defined(__SSE2__)
#pragma GCC unroll 4
  for (int n = 0; n < 64; n += 16) {
    const __m128i some = _mm_load_si128(reinterpret_cast<const __m128i*>(flags + n));
    word |= static_cast<std::uint64_t>(_mm_movemask_epi8(some)) << n;
  }
#else
  for (int n = 0; n < 64; n += 8) {
    std::uint64_t some = 0;
    std::memcpy(&some, flags + n, 8);
    word |= ((some & 0x8040201008040201) * 0x0101010101010101 >> 56) << n;
  }
#endif
  return word;
}

}  // namespace slope::detail
