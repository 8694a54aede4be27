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
  static constexpr bool valid = false, has_blocks = false;
};

template <class T>
struct OneResult {
  static constexpr bool valid = true, single = true, has_blocks = false;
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
  static constexpr bool has_blocks = true;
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
  static constexpr bool valid = true, single = false, has_blocks = (Results<Parts>::has_blocks || ...);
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

/// What a scan may carry. It is `size` numbers, and `load` takes those from a column of as many planes.
template <class S>
struct State {
  static constexpr int size = 0;
};

template <Number T>
struct State<T> {
  static constexpr int size = 1;
  static T load(const Plane* planes, Index column) { return planes->as<const T>()[column]; }
};

template <template <class...> class Tuple, Number... Parts>
  requires Results<Tuple<Parts...>>::valid
struct State<Tuple<Parts...>> {
  static constexpr int size = sizeof...(Parts);
  static Tuple<Parts...> load(const Plane* planes, Index column) {
    return [&]<std::size_t... N>(std::index_sequence<N...>) {
      return Tuple<Parts...>(State<Parts>::load(planes + N, column)...);
    }(std::index_sequence_for<Parts...>{});
  }
};

}  // namespace slope::detail
