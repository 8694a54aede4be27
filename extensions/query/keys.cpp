#include "query/keys.hpp"

#include <cmath>
#include <slope/detail/dispatch.hpp>

#include "core/bits.hpp"

namespace slope::detail::query {
namespace {

static_assert(std::numeric_limits<long double>::digits >= 64, "a literal must hold any 64-bit integer");

template <class T>
KeyRange floating_keys(Comparison comparison, long double literal) {
  if (std::isnan(literal)) return {};
  const Key key = key_of(static_cast<T>(literal)), last = key_of(std::numeric_limits<T>::infinity());
  switch (comparison) {
    case Comparison::less: return {-last, key - 1};
    case Comparison::at_most: return {-last, key};
    case Comparison::greater: return {key + 1, last};
    case Comparison::at_least: return {key, last};
    default: return {key, key};
  }
}

template <class T>
KeyRange integer_keys(Comparison comparison, long double literal) {
  if (std::isnan(literal)) return {};
  long double low = std::numeric_limits<T>::min(), high = std::numeric_limits<T>::max();
  const long double below = std::floor(literal), above = std::ceil(literal);
  if (comparison != Comparison::less && comparison != Comparison::at_most)
    low = std::max(low, comparison == Comparison::greater ? below + 1 : above);
  if (comparison != Comparison::greater && comparison != Comparison::at_least)
    high = std::min(high, comparison == Comparison::less ? above - 1 : below);
  if (low > high) return {};
  return {key_of(static_cast<T>(low)), key_of(static_cast<T>(high))};
}

template <class T>
[[gnu::always_inline]] inline void mark(const T* cells, Index count, KeyRange range, std::uint64_t* words,
                                        int shift) {
  using Unsigned = std::make_unsigned_t<decltype(key_of(T{}))>;
  const auto low = static_cast<Unsigned>(range.low);
  const auto width = static_cast<Unsigned>(static_cast<Unsigned>(range.high) - low);
  constexpr Index block = 256, ahead = 4096;
  alignas(64) std::uint8_t flags[block];
  for (; count > 0; count -= block, cells += block) {
    const Index some = std::min(count, block);
    // The processor's own prefetching stops at the end of each page.
    if (count >= block + ahead)
      for (std::size_t byte = 0; byte < block * sizeof(T); byte += 64)
        __builtin_prefetch(reinterpret_cast<const char*>(cells) + ahead + byte);
#pragma omp simd
    for (Index n = 0; n < some; ++n)
      flags[n] = static_cast<Unsigned>(static_cast<Unsigned>(key_of(cells[n])) - low) <= width ? 255 : 0;
    if (some < block) std::memset(flags + some, 0, block - some);
    for (Index n = 0; n < some; n += 64, ++words) {
      const std::uint64_t word = pack_flags(flags + n);
      words[0] |= word << shift;
      if (shift > 0) words[1] |= word >> (64 - shift);
    }
    if (some < block) break;
  }
}

}  // namespace

KeyRange all_keys(Type type) { return keys_that(type, Comparison::at_most, HUGE_VAL); }

KeyRange keys_that(Type type, Comparison comparison, Literal literal) {
  return visit(type, [&]<class T>(T) {
    if constexpr (std::is_floating_point_v<T>)
      return floating_keys<T>(comparison, literal.value);
    else
      return integer_keys<T>(comparison, literal.value);
  });
}

long double value_of(Type type, Key key) {
  const auto magnitude = key < 0 ? -static_cast<std::uint64_t>(key) : static_cast<std::uint64_t>(key);
  const long double sign = key < 0 ? -1 : 1;
  if (type == Type::f32) return sign * std::bit_cast<float>(static_cast<std::uint32_t>(magnitude));
  if (type == Type::f64) return sign * std::bit_cast<double>(magnitude);
  return static_cast<long double>(key) + (type == Type::u64 ? 0x1p63L : 0);
}

void mark_matches(Type type, const void* cells, Index count, KeyRange range, std::uint64_t* words,
                  Index first) {
  visit(type, [&]<class T>(T) {
    using Cell = std::conditional_t<std::is_same_v<T, bool>, std::uint8_t, T>;
    widest<&mark<Cell>>()(static_cast<const Cell*>(cells), count, range, words + first / 64,
                          static_cast<int>(first % 64));
  });
}

}  // namespace slope::detail::query
