/// From a run-time type back to a C++ one.
#pragma once

#include <slope/detail/type.hpp>
#include <slope/shape.hpp>

namespace slope::detail {

/// Calls `body` with a zero of the type: `visit(type, []<class T>(T) { ... })`.
template <class Body>
constexpr decltype(auto) visit(Type type, Body&& body) {
  switch (type) {
    case Type::boolean: return body(bool{});
    case Type::i8: return body(std::int8_t{});
    case Type::u8: return body(std::uint8_t{});
    case Type::i16: return body(std::int16_t{});
    case Type::u16: return body(std::uint16_t{});
    case Type::i32: return body(std::int32_t{});
    case Type::u32: return body(std::uint32_t{});
    case Type::i64: return body(std::int64_t{});
    case Type::u64: return body(std::uint64_t{});
    case Type::f32: return body(float{});
    case Type::f64: break;
  }
  return body(double{});
}

/// Calls `body` with the unsigned integer of that many bytes, for code that only moves cells.
template <class Body>
constexpr decltype(auto) visit_size(Index size, Body&& body) {
  if (size == 1) return body(std::uint8_t{});
  if (size == 2) return body(std::uint16_t{});
  if (size == 4) return body(std::uint32_t{});
  return body(std::uint64_t{});
}

constexpr Index size_of(Type type) {
  return visit(type, []<class T>(T) { return Index{sizeof(T)}; });
}

constexpr bool is_floating(Type type) { return type == Type::f32 || type == Type::f64; }

constexpr bool is_signed(Type type) {
  return visit(type, []<class T>(T) { return std::is_signed_v<T>; });
}

inline Scalar scalar_at(Type type, const void* cell) {
  Scalar scalar{type};
  std::memcpy(&scalar.bits, cell, size_of(type));
  return scalar;
}

}  // namespace slope::detail
