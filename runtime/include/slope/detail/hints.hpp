/// Operators that a user of NumPy may expect of an Array. Each only says what to write in its place, and
/// loses to any other overload.
#pragma once

#include <slope/detail/handle.hpp>
#include <slope/detail/type.hpp>

namespace slope {
namespace detail {

struct AnyArray {
  template <class T>
  AnyArray(const Array<T>&);  // NOLINT: implicit, to be the worst match
};

struct AnyNumber {
  template <Number T>
  AnyNumber(T);  // NOLINT: as above
};

}  // namespace detail

#define SLOPE_HINT(symbol, Left, Right, hint)         \
  template <bool Exists = false>                      \
  auto operator symbol(detail::Left, detail::Right) { \
    static_assert(Exists, hint);                      \
  }
#define SLOPE_NUMBER_HINTS(symbol, hint) \
  SLOPE_HINT(symbol, AnyArray, AnyNumber, hint) SLOPE_HINT(symbol, AnyNumber, AnyArray, hint)
#define SLOPE_QUERY_HINTS(symbol) \
  SLOPE_NUMBER_HINTS(symbol, "comparing an Array makes a Query, which needs #include <slope/query.hpp>")
#define SLOPE_ARITHMETIC_HINTS(symbol)                                                                     \
  SLOPE_NUMBER_HINTS(symbol, "arithmetic goes in a UDF: a.apply([](float x) { return x " #symbol " 2; })") \
  SLOPE_HINT(symbol, AnyArray, AnyArray,                                                                   \
             "arithmetic goes in a UDF: a.apply([](float x, float y) { return x " #symbol " y; }, b)")

SLOPE_QUERY_HINTS(==)
SLOPE_QUERY_HINTS(!=)
SLOPE_QUERY_HINTS(<)
SLOPE_QUERY_HINTS(<=)
SLOPE_QUERY_HINTS(>)
SLOPE_QUERY_HINTS(>=)
SLOPE_ARITHMETIC_HINTS(+)
SLOPE_ARITHMETIC_HINTS(-)
SLOPE_ARITHMETIC_HINTS(*)
SLOPE_ARITHMETIC_HINTS(/)
#undef SLOPE_ARITHMETIC_HINTS
#undef SLOPE_QUERY_HINTS
#undef SLOPE_NUMBER_HINTS
#undef SLOPE_HINT

}  // namespace slope
