/// Gives every cell an integer key in the order of the values, so that each comparison is a range of keys.
///
/// -0 has the key of 0, and a NaN has one beyond those of the infinities, which no comparison's range
/// reaches. Scans and indexes both compare keys, so they cannot disagree, whatever the floating-point mode.
#pragma once

#include <algorithm>
#include <bit>
#include <limits>
#include <slope/detail/queries.hpp>

#include "core/types.hpp"

namespace slope::detail::query {

using Key = std::int64_t;

template <class T>
[[gnu::always_inline]] inline auto key_of(T value) {
  if constexpr (std::is_floating_point_v<T>) {
    using Bits = std::conditional_t<sizeof(T) == 4, std::int32_t, std::int64_t>;
    const auto bits = std::bit_cast<Bits>(value);
    const Bits sign = bits >> (8 * sizeof(T) - 1);
    return ((bits & std::numeric_limits<Bits>::max()) ^ sign) - sign;
  } else if constexpr (std::is_same_v<T, std::uint64_t>) {
    return static_cast<Key>(value ^ (T{1} << 63));
  } else if constexpr (std::is_same_v<T, bool>) {
    return static_cast<std::uint8_t>(value);
  } else {
    return value;
  }
}

/// With both ends.
struct KeyRange {
  Key low = 0, high = -1;

  bool empty() const { return low > high; }
  bool contains(const KeyRange& other) const { return low <= other.low && other.high <= high; }
  KeyRange operator&(const KeyRange& other) const {
    return {std::max(low, other.low), std::min(high, other.high)};
  }
};

/// The keys of all values but NaN.
KeyRange all_keys(Type type);

/// The keys of the values that compare so with `literal`; for `unequal`, of those that do not. A floating
/// type rounds the literal first, and an integer type compares exactly.
KeyRange keys_that(Type type, Comparison comparison, Literal literal);

/// The value that has this key.
long double value_of(Type type, Key key);

/// Sets bit `first + n` of `words` for each of `count` cells whose key is in `range`, which is within
/// `all_keys` and not empty. One word past the last may be touched.
void mark_matches(Type type, const void* cells, Index count, KeyRange range, std::uint64_t* words,
                  Index first);

}  // namespace slope::detail::query
