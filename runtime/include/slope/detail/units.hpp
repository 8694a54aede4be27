/// The vector types of generated code, and the marks around the copy of it for each vector unit.
///
/// Each copy stands in a region of its own, since g++ decides how to compare vectors where it first sees
/// them.
#pragma once

#include <cstdint>
#include <slope/detail/dispatch.hpp>
#include <slope/shape.hpp>
#include <type_traits>
#include <utility>

#define SLOPE_PRAGMA(words) _Pragma(#words)
#ifdef __clang__
#define SLOPE_BEGIN_TARGET(features) \
  SLOPE_PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define SLOPE_END_TARGET SLOPE_PRAGMA(clang attribute pop)
#else
#define SLOPE_BEGIN_TARGET(features) SLOPE_PRAGMA(GCC push_options) SLOPE_PRAGMA(GCC target(features))
#define SLOPE_END_TARGET SLOPE_PRAGMA(GCC pop_options)
#endif

#define SLOPE_BEGIN_baseline
#define SLOPE_BEGIN_avx2 SLOPE_BEGIN_TARGET(SLOPE_AVX2_FEATURES)
#define SLOPE_BEGIN_avx512 SLOPE_BEGIN_TARGET(SLOPE_AVX512_FEATURES)
#define SLOPE_END_baseline
#define SLOPE_END_avx2 SLOPE_END_TARGET
#define SLOPE_END_avx512 SLOPE_END_TARGET
#define SLOPE_BEGIN_UNIT(unit) SLOPE_BEGIN_##unit namespace unit {
#define SLOPE_END_UNIT(unit) \
  }                          \
  SLOPE_END_##unit

// SLOPE_COMPILES says whether a unit gets its copy, and SLOPE_WIDEST picks among the copies of a function.
#define SLOPE_NUMBER_baseline 1
#define SLOPE_NUMBER_avx2 2
#define SLOPE_NUMBER_avx512 3
#define SLOPE_NUMBER(unit) SLOPE_NUMBER_##unit
#define SLOPE_NUMBER_OF(unit) SLOPE_NUMBER(unit)
#ifndef __x86_64__
#define SLOPE_COMPILES(unit) (SLOPE_NUMBER(unit) == 1)
#define SLOPE_WIDEST(function) baseline::function
#elif defined(SLOPE_ONLY_UNIT)
#define SLOPE_COMPILES(unit) (SLOPE_NUMBER(unit) == SLOPE_NUMBER_OF(SLOPE_ONLY_UNIT))
#define SLOPE_WIDEST(function) SLOPE_ONLY_UNIT::function
#else
#define SLOPE_COMPILES(unit) 1
#define SLOPE_WIDEST(function)                            \
  (vector_unit() == VectorUnit::avx512 ? avx512::function \
   : vector_unit() == VectorUnit::avx2 ? avx2::function   \
                                       : baseline::function)
#endif

namespace slope::detail::generated {

template <class T, std::size_t Lanes>
struct VectorOf {
  using Type [[gnu::vector_size(Lanes * sizeof(T))]] = T;
};

/// g++ would lose the attribute of an alias template in another template.
template <class T, std::size_t Lanes>
using Vector = typename VectorOf<T, Lanes>::Type;

template <class V>
using Lane = std::remove_cvref_t<decltype(std::declval<V>()[0])>;

template <class V>
inline constexpr std::size_t lanes_of = sizeof(V) / sizeof(Lane<V>);

template <class V>
using EachLane = std::make_index_sequence<lanes_of<V>>;

/// The integers whose bits line up with a vector's.
template <class V>
using BitsOf = Vector<std::conditional_t<sizeof(Lane<V>) == 4, int, Index>, lanes_of<V>>;

template <class V>
concept is_real_vector =
    requires(V v) { requires std::is_floating_point_v<std::remove_cvref_t<decltype(v[0])>>; };

/// The integer of that many bytes that is signed if `T` is.
template <class T, std::size_t Bytes,
          class Signed =
              std::conditional_t<Bytes <= 2, std::conditional_t<Bytes == 1, std::int8_t, std::int16_t>,
                                 std::conditional_t<Bytes == 4, int, Index>>>
using Resized = std::conditional_t<std::is_signed_v<T>, Signed, std::make_unsigned_t<Signed>>;

// Patterns for shuffles of two vectors. `of(n)` says where lane n comes from.

template <std::size_t First, std::size_t Step>
struct Spaced {
  static constexpr std::size_t of(std::size_t n) { return First + n * Step; }
};

/// Adds to every `Step`th cell of the pieces before it those of one more, which begins at cell `start`.
template <std::size_t Lanes, std::size_t Step, std::size_t Piece>
struct Thinned {
  static constexpr std::size_t start = Piece * Lanes - (Piece + 1 == Step ? Step - 1 : 0);
  static constexpr std::size_t of(std::size_t n) {
    const std::size_t cell = n * Step;
    return cell / Lanes == Piece ? Lanes + cell - start : Piece == 1 && cell < Lanes ? cell : n;
  }
};

/// Adds the lanes of value number `Next` of a group to vector number `Out` of their interleaving.
template <std::size_t Lanes, std::size_t Group, std::size_t Out, std::size_t Next>
struct Woven {
  static constexpr std::size_t of(std::size_t n) {
    const std::size_t lane = (Out * Lanes + n) / Group;
    return (Out * Lanes + n) % Group == Next ? Lanes + lane : Next == 1 ? lane : n;
  }
};

// f32x8 holds eight floats, and so on.
#define SLOPE_VECTORS(name, T)     \
  using name##x2 = Vector<T, 2>;   \
  using name##x4 = Vector<T, 4>;   \
  using name##x8 = Vector<T, 8>;   \
  using name##x16 = Vector<T, 16>; \
  using name##x32 = Vector<T, 32>; \
  using name##x64 = Vector<T, 64>;
SLOPE_VECTORS(i8, std::int8_t)
SLOPE_VECTORS(u8, std::uint8_t)
SLOPE_VECTORS(i16, std::int16_t)
SLOPE_VECTORS(u16, std::uint16_t)
SLOPE_VECTORS(i32, int)
SLOPE_VECTORS(u32, unsigned)
SLOPE_VECTORS(i64, Index)
SLOPE_VECTORS(u64, std::uint64_t)
SLOPE_VECTORS(f32, float)
SLOPE_VECTORS(f64, double)
#undef SLOPE_VECTORS

}  // namespace slope::detail::generated
