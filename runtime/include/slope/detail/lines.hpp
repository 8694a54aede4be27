/// The compiled side of `scan`, `lines` and `reduce`, and the types that their calls derive from a UDF.
#pragma once

#include <optional>
#include <slope/detail/operations.hpp>

namespace slope::detail {

/// What a scan starts from: a number for each of the state's, or else an array.
struct Initial {
  std::vector<Scalar> numbers;
  Handle array = nullptr;
};

/// The call's arrays leave the state out.
std::vector<Handle> scan(int axis, Direction direction, const Initial& initial, Call call);
Handle lines(int axis, std::optional<Index> length, Call call);
std::vector<Handle> reduce(int axis, Call call);

/// The state of a scan with this UDF. The UDF's own mistakes are left for `is_good_call` to tell.
template <class F>
struct StateOf {
  using Type = int;
};
template <class F>
  requires(State<typename Signature<F>::Result>::size > 0)
struct StateOf<F> {
  using Type = typename Signature<F>::Result;
};

template <class S, class I>
Initial initial_of(const I& value) {
  static_assert(std::is_constructible_v<S, const I&> && !std::is_pointer_v<std::decay_t<I>>,
                "the initial value of a scan must convert to the state that the UDF returns");
  // The runtime refuses a fraction, or a value out of range.
  if constexpr (std::is_integral_v<S> && std::is_floating_point_v<I>)
    return {{Scalar::of(static_cast<double>(value))}};
  else if constexpr (!std::is_constructible_v<S, const I&>)
    return {};
  else if constexpr (Number<S>)
    return {{Scalar::of(static_cast<S>(value))}};
  else
    return std::apply([](auto... parts) { return Initial{{Scalar::of(parts)...}}; }, S(value));
}

template <class S, class T>
Initial initial_of(const Array<T>& array) {
  static_assert(Number<S>, "only a state of one number can start from an array");
  return {{}, handle_of(array)};
}

template <class In, class Out, class... More>
typename Fillable<std::remove_cvref_t<Out>>::Cell filled_cell(List<In, Out, More...>);

/// The cells that a UDF of `lines` makes.
template <class F>
using FilledBy = decltype(filled_cell(typename Signature<F>::Parameters{}));

}  // namespace slope::detail
