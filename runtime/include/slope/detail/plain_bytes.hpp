/// Finds the bytes of a UDF's argument that are the same in every process that means the same value, so that
/// ranks can compare them. Addresses and padding are not.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <tuple>
#include <type_traits>
#include <vector>

namespace slope::detail {

struct PlainPart {
  std::span<const std::byte> bytes;
  /// As a plain struct or an array may be in part. What is unset differs between ranks that mean the same.
  bool may_be_unset = false;
};
using PlainBytes = std::vector<PlainPart>;

/// A constant expression can make a value from bytes only if it holds no pointer, reference or union.
template <class T>
concept WithoutAddresses = std::is_trivially_copyable_v<T> && sizeof(T) <= 4096 && requires {
  typename std::bool_constant<(static_cast<void>(__builtin_bit_cast(T, std::array<char, sizeof(T)>{})),
                               true)>;
};

/// And it can read the value's bytes back only if none of them is padding.
template <class T>
constexpr bool reads_back() {
  using Bytes = std::array<unsigned char, sizeof(T)>;
  int sum = 0;
  for (const unsigned char byte : __builtin_bit_cast(Bytes, __builtin_bit_cast(T, Bytes{}))) sum += byte;
  return sum == 0;
}

template <class T>
inline constexpr bool is_tuple = false;
template <class... Items>
inline constexpr bool is_tuple<std::tuple<Items...>> = true;
template <class A, class B>
inline constexpr bool is_tuple<std::pair<A, B>> = true;

/// Adds those of `value`, whose padding may be cleared. What cannot be told apart from an address is left
/// out.
template <class T>
void add_plain_bytes(PlainBytes& found, T& value) {
  if constexpr ((std::is_arithmetic_v<T> || std::is_enum_v<T>) && sizeof(T) <= 8) {
    found.push_back({std::as_bytes(std::span(&value, 1))});
  } else if constexpr (requires { std::span(value.data(), value.size()); }) {
    using Item = std::remove_reference_t<decltype(*value.data())>;
    if constexpr (std::is_arithmetic_v<Item> && sizeof(Item) <= 8)
      found.push_back({std::as_bytes(std::span(value.data(), value.size())), std::is_aggregate_v<T>});
    else if constexpr (!std::is_same_v<std::remove_cv_t<Item>, std::remove_cv_t<T>>)
      for (Item& item : std::span(value.data(), value.size())) add_plain_bytes(found, item);
  } else if constexpr (is_tuple<T>) {
    std::apply([&](auto&... items) { (add_plain_bytes(found, items), ...); }, value);
  } else if constexpr (std::is_class_v<T> && !std::is_const_v<T> && !std::is_empty_v<T> &&
                       WithoutAddresses<T>) {
#if __has_builtin(__builtin_clear_padding)
    __builtin_clear_padding(&value);
#else
    if constexpr (requires { typename std::bool_constant<reads_back<T>()>; })
#endif
    found.push_back({std::as_bytes(std::span(&value, 1)), std::is_aggregate_v<T>});
  }
}

}  // namespace slope::detail
