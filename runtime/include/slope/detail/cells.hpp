/// Calls a UDF cell by cell along one row: the checked path, the scalar path, and sweeps. A "cell" of `lines`
/// and `reduce` is a whole line.
#pragma once

#include <slope/detail/dispatch.hpp>
#include <slope/detail/results.hpp>
#include <span>

namespace slope::detail {

/// How an argument reaches its parameter.
enum Role : char {
  stencil_role = 's',
  cell_role = 'c',
  lookup_role = 'l',
  line_role = 'r',
  /// The line that a UDF of `lines` fills.
  filled_role = 'w',
  /// The state of a scan, which takes an input for each result. One number of the result's own type is a
  /// cell.
  state_role = 'b',
  uniform_role = 'u'
};

template <class... T>
struct List {};

/// The parameters and result of a function, or of a class with one call operator.
template <class F>
struct Signature {
  static constexpr bool known = false;
};

template <class R, class... P>
struct Signature<R (*)(P...)> {
  static constexpr bool known = true;
  using Result = std::remove_cvref_t<R>;
  using Parameters = List<P...>;
};

template <class R, class... P>
struct Signature<R (*)(P...) noexcept> : Signature<R (*)(P...)> {};
template <class R, class C, class... P>
struct Signature<R (C::*)(P...) const> : Signature<R (*)(P...)> {};
template <class R, class C, class... P>
struct Signature<R (C::*)(P...) const noexcept> : Signature<R (*)(P...)> {};

template <class F>
  requires requires { &F::operator(); }
struct Signature<F> : Signature<decltype(&F::operator())> {};

/// A function as a type, so that calls of it can be inlined.
template <auto Function>
struct Inlined {};

template <auto Function>
struct Signature<Inlined<Function>> : Signature<decltype(Function)> {};

template <class F>
const F& callee(const Tile& tile, F*) {
  return *static_cast<const F*>(tile.udf);
}

template <auto Function>
constexpr auto callee(const Tile&, Inlined<Function>*) {
  return Function;
}

/// Stores a sweep's result, and returns 1 if that is a change. It has no branch, since that is hard to
/// predict.
template <class T>
[[gnu::always_inline]] inline Index update(T& cell, T value) {
  // Which NaN an operation gives is up to the compiler, so one NaN for another is no change.
  if constexpr (std::is_floating_point_v<T>)
    if (__builtin_isnan(value) && __builtin_isnan(cell)) return 0;
  const bool differs = std::memcmp(&value, &cell, sizeof value) != 0;
  cell = value;
  return differs ? 1 : 0;
}

/// A UDF of whole lines has loops of its own, so its copies are compiled as loops want. They have no FMA,
/// which g++ 12 puts into complex products against its options.
template <Rows Body>
struct LineCopies {
#if defined(__x86_64__) && !defined(__clang__) && __GNUC__ >= 12
  [[gnu::flatten, gnu::optimize("vect-cost-model=dynamic")]] static void baseline(const Tile& tile) {
    Body(tile);
  }
  [[gnu::flatten, gnu::optimize("vect-cost-model=dynamic"), gnu::target("avx2,bmi,bmi2")]] static void avx2(
      const Tile& tile) {
    Body(tile);
  }
  [[gnu::noinline]] static void run(const Tile& tile) {
    (vector_unit() == VectorUnit::baseline ? baseline : avx2)(tile);
  }
#else
  static void run(const Tile& tile) { Body(tile); }
#endif
};

template <class F, class Parameters, char... Roles>
struct CellLoops;

template <class F, class... P, char... Roles>
struct CellLoops<F, List<P...>, Roles...> {
  using Result = typename Signature<F>::Result;

  template <bool Checked>
  static void apply(const Tile& tile) {
    if constexpr (!Checked && roles[0] == line_role)
      LineCopies<each_cell<false>>::run(tile);
    else
      each_cell<Checked>(tile);
  }

  /// The result is the first input, so each call sees the ones before it.
  template <bool Checked>
  static void sweep(const Tile& tile) {
    const Index step = tile.step[-1], end = tile.shape[-1] * step;
    Result* const cells = tile.inputs[0].as<Result>();
    Index changed = 0;
    for (Index column = 0; column != end; column += step)
      changed += update(cells[column], call<Checked>(tile, column, std::index_sequence_for<P...>{}));
    *tile.tally += changed;
  }

 private:
  static constexpr char roles[sizeof...(Roles)] = {Roles...};

  template <bool Checked>
  static void each_cell(const Tile& tile) {
    const Index count = tile.shape[-1], step = tile.step[-1];
    for (Index j = 0; j < count; ++j) {
      if constexpr (std::is_void_v<Result>)
        call<Checked>(tile, j, std::index_sequence_for<P...>{});
      else
        Results<Result>::store(call<Checked>(tile, j * step, std::index_sequence_for<P...>{}), tile.outputs,
                               j);
    }
  }

  /// Inputs and uniforms are each numbered in the order of their parameters.
  static constexpr int slot(std::size_t parameter) {
    int earlier = 0;
    for (std::size_t n = 0; n < parameter; ++n)
      if ((roles[n] == uniform_role) == (roles[parameter] == uniform_role) && roles[n] != filled_role)
        earlier += roles[n] == state_role ? State<Result>::size : 1;
    return earlier;
  }

  template <bool Checked, class T, char Role, int Slot>
  [[gnu::always_inline]] static decltype(auto) argument(const Tile& tile, Index column) {
    if constexpr (Role == uniform_role) {
      return *static_cast<const T*>(tile.uniforms[Slot]);
    } else {
      const Plane& plane = Role == filled_role ? tile.outputs[0] : tile.inputs[Slot];
      if constexpr (Role == state_role) return static_cast<T>(State<Result>::load(&plane, column));
      if constexpr (Role == stencil_role) return T(tile, plane, column, Checked ? plane.guard : nullptr);
      if constexpr (Role == cell_role) return plane.as<const T>()[column];
      if constexpr (Role == lookup_role) return T(plane);
      if constexpr (Role == line_role || Role == filled_role)
        return T(plane.as<typename T::element_type>() + column * plane.stride[-1], plane.extent[-1]);
    }
  }

  template <bool Checked, std::size_t... N>
  [[gnu::always_inline]] static Result call(const Tile& tile, Index column, std::index_sequence<N...>) {
    return callee(tile, static_cast<F*>(nullptr))(
        argument<Checked, std::remove_cvref_t<P>, Roles, slot(N)>(tile, column)...);
  }
};

template <class F, char... Roles>
using CellLoopsOf = CellLoops<F, typename Signature<F>::Parameters, Roles...>;

/// A loop with the UDF and all that it calls inlined, which lets the compiler drop the guards.
template <Rows Body>
[[gnu::flatten]] void flattened(const Tile& tile) {
  Body(tile);
}

}  // namespace slope::detail
