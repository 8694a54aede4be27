/// Matches the arguments of a call to the parameters of its UDF, and erases their types.
#pragma once

#include <slope/detail/cells.hpp>
#include <slope/detail/plain_bytes.hpp>
#include <string>

namespace slope::detail {

enum class Usage { apply, sweep, reduce, lines, scan };

/// These stand among the arguments for the parameters that the user gives none: the line to fill, and the
/// state, of type `S`.
struct LineToFill {};
template <class S>
struct StateBefore {};

/// A UDF with its uniforms. It holds no array, so that a long chain of calls can be freed without recursion.
struct Udf {
  /// What slopec registered its kernel under: the function's address, or a `callable_tag`.
  const void* identity = nullptr;
  /// A `Role` per parameter.
  std::string roles;
  std::vector<ResultShape> results;
  const void* callable = nullptr;
  std::vector<const void*> uniforms;
  std::vector<std::size_t> uniform_sizes;
  /// Owns what `callable` and `uniforms` point at.
  std::vector<std::shared_ptr<const void>> copies;
  /// Within those copies.
  PlainBytes plain_bytes;
  Rows checked = nullptr;
  /// For a lambda on the scalar path, whose type generated code cannot name.
  Rows unchecked = nullptr;
};

struct Call {
  Udf udf;
  std::vector<Handle> arrays;
};

template <class T>
const T& keep(Udf& udf, T value) {
  udf.copies.emplace_back(
      new T(std::move(value)), +[](const void* copy) { delete static_cast<const T*>(copy); });
  T& kept = *static_cast<T*>(const_cast<void*>(udf.copies.back().get()));
  add_plain_bytes(udf.plain_bytes, kept);
  return kept;
}

template <class T>
void add_uniform(Udf& udf, const T& value) {
  udf.uniforms.push_back(&value);
  udf.uniform_sizes.push_back(sizeof value);
}

/// Only its address counts. It stands for a class; or for a `Place`, with the types that tell the instances
/// of a template apart.
template <class... Types>
inline char callable_tag = 0;

/// What the kernels of a lambda or a function object are registered under.
template <class F>
inline const void* identity_of = &callable_tag<F>;

/// Its calls, inlined into unchecked loops.
template <class F, Usage U, char... Roles>
inline Rows unchecked_loop_of = nullptr;

template <class Parameter, class Argument>
constexpr char role_of(Usage, Parameter*, const Argument*) {
  return uniform_role;
}

/// 0 for an array that the parameter cannot take.
template <class Parameter, class T>
constexpr char role_of(Usage usage, Parameter*, const Array<T>*) {
  if (std::is_same_v<Parameter, Lookup<T>>) return lookup_role;
  if ((usage == Usage::reduce || usage == Usage::lines) && std::is_same_v<Parameter, std::span<const T>>)
    return line_role;
  if (std::is_same_v<Parameter, Stencil<T>>) return stencil_role;
  return std::is_same_v<Parameter, T> ? cell_role : 0;
}

template <class Parameter>
constexpr char role_of(Usage, Parameter*, const LineToFill*) {
  return filled_role;
}

template <class Parameter, class S>
constexpr char role_of(Usage, Parameter*, const StateBefore<S>*) {
  return Number<S> && std::is_same_v<Parameter, S> ? cell_role : state_role;
}

/// The cells of a line that can be filled, or void.
template <class Parameter>
struct Fillable {
  using Cell = void;
};
template <Number U>
  requires(!std::is_const_v<U>)
struct Fillable<std::span<U>> {
  using Cell = U;
};

template <class A>
inline constexpr bool is_stand_in = std::is_same_v<A, LineToFill>;
template <class S>
inline constexpr bool is_stand_in<StateBefore<S>> = true;

template <Usage U, class P, class A>
inline constexpr char role =
    role_of(U, static_cast<std::remove_cvref_t<P>*>(nullptr), static_cast<const std::decay_t<A>*>(nullptr));

template <Usage U, class P, class A>
void add_argument(Call& call, const A& argument) {
  using Value = std::remove_cvref_t<P>;
  call.udf.roles += role<U, P, A>;
  if constexpr (is_stand_in<A>) {
    if constexpr (role<U, P, A> == filled_role)
      call.udf.results = {{type_of<typename Fillable<Value>::Cell>()}};
  } else if constexpr (role<U, P, A> != uniform_role) {
    call.arrays.push_back(handle_of(argument));
  } else if constexpr (requires {
                         typename Value::element_type;
                         Value::extent;
                       }) {
    // A span would still point at the caller's values, which may be gone by the time they are read.
    const auto& copy =
        keep(call.udf, std::vector<typename Value::value_type>(std::begin(argument), std::end(argument)));
    add_uniform(call.udf, keep(call.udf, Value(copy.data(), copy.size())));
  } else if constexpr (std::is_class_v<A> && !std::is_same_v<Value, A>) {
    add_uniform(call.udf, keep<Value>(call.udf, keep(call.udf, argument)));
  } else {
    add_uniform(call.udf, keep(call.udf, static_cast<Value>(argument)));
  }
}

enum class Mistake {
  none,
  signature,
  count,
  first,
  array_type,
  array_wanted,
  uniform_type,
  fraction,
  reference,
  result,
  line_to_fill,
  state,
  stencil,
};

template <Usage U, class P, class A>
constexpr Mistake check_argument() {
  using Value = std::remove_cvref_t<P>;
  if (std::is_lvalue_reference_v<P> && !std::is_const_v<std::remove_reference_t<P>>)
    return Mistake::reference;
  if (role<U, P, A> == 0) return Mistake::array_type;
  if (role<U, P, A> == filled_role && std::is_void_v<typename Fillable<Value>::Cell>)
    return Mistake::line_to_fill;
  if (role<U, P, A> == stencil_role && (U == Usage::lines || U == Usage::scan)) return Mistake::stencil;
  if (role<U, P, A> == uniform_role && std::is_floating_point_v<A> && std::is_integral_v<Value>)
    return Mistake::fraction;
  if (role<U, P, A> != uniform_role || std::is_convertible_v<const A&, Value>) return Mistake::none;
  return requires(Value value) { value.extent(0); } ? Mistake::array_wanted : Mistake::uniform_type;
}

/// `First` is the UDF's first parameter, and `Argument` what it is given.
template <Usage U, class R, class First, class Argument>
constexpr Mistake check_result() {
  using Value = std::remove_cvref_t<First>;
  bool good = Results<R>::valid;
  if constexpr (U == Usage::sweep) good = std::is_same_v<Array<R>, Argument>;
  if constexpr (U == Usage::reduce) good = good && !Results<R>::has_blocks;
  if constexpr (U == Usage::lines) good = std::is_void_v<R>;
  if constexpr (U == Usage::scan) good = State<R>::size > 0;
  if (!good) return Mistake::result;
  const bool takes_state = State<Value>::size > 0 && std::is_convertible_v<R, Value> &&
                           !(std::is_floating_point_v<R> && std::is_integral_v<Value>);
  return U != Usage::scan || takes_state ? Mistake::none : Mistake::state;
}

template <Usage U, class R, class... P, class... A>
constexpr Mistake check_call(List<P...>, List<A...>) {
  if constexpr (sizeof...(P) != sizeof...(A)) {
    return Mistake::count;
  } else {
    for (const Mistake mistake : {check_argument<U, P, A>()...})
      if (mistake != Mistake::none) return mistake;
    constexpr char roles[] = {role<U, P, A>...};
    const char first = roles[U == Usage::scan ? 1 : 0];
    if (U == Usage::reduce || U == Usage::lines ? first != line_role : first == lookup_role)
      return Mistake::first;
    return check_result<U, R, std::tuple_element_t<0, std::tuple<P...>>,
                        std::remove_cvref_t<std::tuple_element_t<0, std::tuple<const A&...>>>>();
  }
}

/// True for a good call. A bad one gets the one message that fits, in place of pages of template errors.
template <Usage U, class F, class... A>
constexpr bool is_good_call() {
  constexpr Mistake mistake = [] {
    if constexpr (Signature<F>::known)
      return check_call<U, typename Signature<F>::Result>(typename Signature<F>::Parameters{}, List<A...>{});
    else
      return Mistake::signature;
  }();
  static_assert(
      mistake != Mistake::signature,
      "a UDF is a function, or a lambda that is not mutable, with its parameter types spelled out (no auto)");
  constexpr bool takes_lines = U == Usage::reduce || U == Usage::lines;
  static_assert(mistake != Mistake::count || U == Usage::scan || U == Usage::lines,
                "the UDF needs one argument for each of its parameters after the first");
  static_assert(
      mistake != Mistake::count || U != Usage::scan,
      "for scan, a UDF takes the state, the cell, and then one parameter for each further argument");
  static_assert(
      mistake != Mistake::count || U != Usage::lines,
      "for lines, a UDF takes the line, the line to fill, and then one parameter for each further argument");
  static_assert(mistake != Mistake::first || U == Usage::scan,
                "the UDF's first parameter must be a Stencil<T> or a T; for lines and for reduce, a "
                "std::span<const T>");
  static_assert(mistake != Mistake::first || U != Usage::scan,
                "for scan, the UDF's second parameter is the cell, a T");
  static_assert(
      mistake != Mistake::array_type || takes_lines,
      "an Array<T> binds to a Stencil<T>, a Lookup<T> or a T, of the same T; convert it with .as<T>()");
  static_assert(mistake != Mistake::array_type || !takes_lines,
                "an Array<T> binds to a std::span<const T>, a Lookup<T> or a T, of the same T; convert it "
                "with .as<T>()");
  static_assert(mistake != Mistake::line_to_fill,
                "for lines, the UDF's second parameter is the line to fill: a std::span<U> of numbers that "
                "are not const");
  static_assert(mistake != Mistake::stencil,
                "a UDF of scan or lines takes no Stencil; apply the stencil first, and pass its result");
  static_assert(mistake != Mistake::state,
                "for scan, the UDF's first parameter is the state before the cell; give it the type that the "
                "UDF returns");
  static_assert(mistake != Mistake::array_wanted,
                "a Stencil or Lookup parameter needs an Array as its argument");
  static_assert(mistake != Mistake::uniform_type,
                "an argument does not convert to the type of the UDF's parameter");
  static_assert(
      mistake != Mistake::fraction,
      "an integer parameter would cut the fraction off its argument; change its type, or round first");
  static_assert(mistake != Mistake::reference, "a UDF takes its parameters by value or by const reference");
  static_assert(mistake != Mistake::result || U != Usage::apply,
                "a UDF returns a number, a std::array or Block of numbers, or a pair or tuple of those");
  static_assert(mistake != Mistake::result || U != Usage::sweep,
                "for sweep, a UDF returns the array's own type");
  static_assert(mistake != Mistake::result || U != Usage::reduce,
                "for reduce, a UDF returns a number, a std::array of numbers, or a pair or tuple of those");
  static_assert(mistake != Mistake::result || U != Usage::lines,
                "for lines, a UDF returns nothing, and fills its second parameter; reduce takes one that "
                "returns numbers");
  static_assert(mistake != Mistake::result || U != Usage::scan,
                "for scan, a UDF returns the state: a number, or a pair or tuple of numbers");
  return mistake == Mistake::none;
}

template <Usage U, bool Checked, class Loops>
constexpr Rows loop_for() {
  if constexpr (U == Usage::sweep)
    return Loops::template sweep<Checked>;
  else
    return Loops::template apply<Checked>;
}

template <class Place, class F, class... P, std::size_t... N>
bool note_place(List<P...>, std::index_sequence<N...>) {
  identity_of<F> = Place::by_type != 0 ? &callable_tag<Place, typename Signature<F>::Result, List<P...>>
                                       : &callable_tag<Place>;
  if constexpr (Place::applied != 0)
    unchecked_loop_of<F, Usage::apply, Place::roles()[N]...> =
        flattened<CellLoopsOf<F, Place::roles()[N]...>::template apply<false>>;
  if constexpr (Place::swept != 0)
    unchecked_loop_of<F, Usage::sweep, Place::roles()[N]...> =
        flattened<CellLoopsOf<F, Place::roles()[N]...>::template sweep<false>>;
  return true;
}

template <class Place, class F, class... P>
bool note_place(List<P...> parameters) {
  return note_place<Place, F>(parameters, std::index_sequence_for<P...>{});
}

template <class Place, class F>
inline const bool is_noted = note_place<Place, F>(typename Signature<F>::Parameters{});

/// slopec passes a lambda, or an object of a class that it cannot name, through this. `Place` is a type that
/// it makes for that place in the source. The two types are linked before `main` starts.
template <class Place, class F>
constexpr F made_at(F callable) {
  if constexpr (Signature<F>::known) (void)&is_noted<Place, F>;
  return callable;
}

template <Usage U, class F, class... P, class... A>
Call bind_parameters(const F& function, List<P...>, const A&... arguments) {
  using Loops = CellLoopsOf<F, role<U, P, A>...>;
  Call call;
  const F& copy = keep(call.udf, function);
  call.udf.callable = &copy;
  if constexpr (U != Usage::lines) call.udf.results = Results<typename Signature<F>::Result>::describe();
  call.udf.checked = loop_for<U, true, Loops>();
  (add_argument<U, P>(call, arguments), ...);
  if constexpr (std::is_pointer_v<F>) {
    call.udf.identity = reinterpret_cast<const void*>(function);
  } else {
    call.udf.identity = identity_of<F>;
    call.udf.unchecked = unchecked_loop_of < F, U == Usage::sweep ? U : Usage::apply, role<U, P, A>... > ;
    call.udf.uniforms.push_back(&copy);
    call.udf.uniform_sizes.push_back(std::is_empty_v<F> ? 0 : sizeof copy);
  }
  return call;
}

template <Usage U, class F, class... A>
Call bind(const F& function, const A&... arguments) {
  return bind_parameters<U>(function, typename Signature<F>::Parameters{}, arguments...);
}

}  // namespace slope::detail
