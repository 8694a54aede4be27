/// The number types of arrays, as run-time values.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

namespace slope::detail {

enum class Type : std::uint8_t { boolean, i8, u8, i16, u16, i32, u32, i64, u64, f32, f64 };

template <class T>
concept Number = (std::is_integral_v<T> && sizeof(T) <= 8) || std::is_same_v<std::remove_cv_t<T>, float> ||
                 std::is_same_v<std::remove_cv_t<T>, double>;

template <Number T>
constexpr Type type_of() {
  constexpr bool is_signed = std::is_signed_v<T>;
  if (std::is_same_v<std::remove_cv_t<T>, bool>) return Type::boolean;
  if (std::is_floating_point_v<T>) return sizeof(T) == 4 ? Type::f32 : Type::f64;
  if (sizeof(T) == 1) return is_signed ? Type::i8 : Type::u8;
  if (sizeof(T) == 2) return is_signed ? Type::i16 : Type::u16;
  if (sizeof(T) == 4) return is_signed ? Type::i32 : Type::u32;
  return is_signed ? Type::i64 : Type::u64;
}

/// One cell of any type. Two are equal when their bits are.
struct Scalar {
  Type type = Type::boolean;
  /// The cell's bytes come first, the rest is zero.
  std::uint64_t bits = 0;

  template <Number T>
  static Scalar of(T value) {
    Scalar scalar{type_of<T>()};
    std::memcpy(&scalar.bits, &value, sizeof value);
    return scalar;
  }

  /// `T` must be the type that is held.
  template <Number T>
  T as() const {
    T value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
  }

  bool operator==(const Scalar&) const = default;
};

}  // namespace slope::detail
