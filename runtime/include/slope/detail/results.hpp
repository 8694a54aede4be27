/// What a UDF may return, and how each kind is stored.
#pragma once

#include <array>
#include <slope/detail/handle.hpp>
#include <slope/stencil.hpp>
#include <tuple>
#include <utility>
#include <vector>

namespace slope::detail {

/// One array that a UDF makes.
struct ResultShape {
  Type type;
  /// The size of a new last axis, or 0 for none.
  Index channels = 0;
  /// What the trailing axes are multiplied by.
  Coords block = {};
};

/// For a return type: `describe` lists its arrays, `store` writes the value at a column of their rows, and
/// `wrap` gives them back as the user sees them.
template <class R>
struct Results {
  static constexpr bool valid = false;
};

template <class T>
struct OneResult {
  static constexpr bool valid = true, single = true;
  static Array<T> wrap(const Handle* arrays) { return detail::wrap<T>(arrays[0]); }
};

template <Number T>
struct Results<T> : OneResult<T> {
  static std::vector<ResultShape> describe() { return {{type_of<T>()}}; }
  static void store(T value, const Plane* out, Index column) { out->as<T>()[column] = value; }
};

template <Number T, std::size_t K>
  requires(K > 0)
struct Results<std::array<T, K>> : OneResult<T> {
  static std::vector<ResultShape> describe() { return {{type_of<T>(), K}}; }
  static void store(const std::array<T, K>& value, const Plane* out, Index column) {
    for (std::size_t k = 0; k < K; ++k) out->as<T>()[column * K + k] = value[k];
  }
};

template <Number T, Index... Extents>
struct Results<Block<T, Extents...>> : OneResult<T> {
  static std::vector<ResultShape> describe() { return {{type_of<T>(), 0, {Extents...}}}; }
  static void store(const Block<T, Extents...>& value, const Plane* out, Index column) {
    constexpr Index extents[] = {Extents...};
    constexpr int axes = sizeof...(Extents);
    for (Index n = 0; n < (Extents * ...); ++n) {
      Index at = column * extents[axes - 1], rest = n;
      for (int axis = axes - 1; axis >= 0; rest /= extents[axis--])
        at += rest % extents[axis] * out->extent[axis - axes];
      out->as<T>()[at] = value.cells[n];
    }
  }
};

template <class... Parts>
struct ManyResults {
  static constexpr bool valid = true, single = false;
  using Each = std::index_sequence_for<Parts...>;

  static std::vector<ResultShape> describe() { return {Results<Parts>::describe()[0]...}; }

  template <class Tuple>
  static void store(const Tuple& value, const Plane* out, Index column) {
    [&]<std::size_t... N>(std::index_sequence<N...>) {
      (Results<Parts>::store(std::get<N>(value), out + N, column), ...);
    }(Each{});
  }

  static auto wrap(const Handle* arrays) {
    return [&]<std::size_t... N>(std::index_sequence<N...>) {
      return std::make_tuple(Results<Parts>::wrap(arrays + N)...);
    }(Each{});
  }
};

template <class... Parts>
  requires(sizeof...(Parts) > 0 && (Results<Parts>::single && ...))
struct Results<std::tuple<Parts...>> : ManyResults<Parts...> {};

template <class A, class B>
  requires(Results<A>::single && Results<B>::single)
struct Results<std::pair<A, B>> : ManyResults<A, B> {};

}  // namespace slope::detail
