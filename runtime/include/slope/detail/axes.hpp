/// Arguments that may be written in several ways, and the compiled side of the calls on axes.
#pragma once

#include <concepts>
#include <slope/detail/handle.hpp>
#include <slope/save_options.hpp>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace slope::detail {

template <class T>
concept Text = std::is_convertible_v<const T&, std::string_view>;

/// Such as `std::integral_constant`.
template <class T>
concept ClassLikeInt = std::is_class_v<std::remove_cvref_t<T>> && std::is_convertible_v<T, int>;

/// An axis by its name, or by its number, which counts from the end when it is negative.
struct Axis {
  Axis(int place = 0) : number(place) {}
  /// So that a `std::size_t` in a list in braces is no narrowing.
  template <std::integral T>
  Axis(T place) : number(static_cast<int>(place)) {}
  template <ClassLikeInt T>
  Axis(T&& place) : number(static_cast<T&&>(place)) {}
  template <Text T>
  Axis(const T& text) : name(std::string_view(text)), is_named(true) {}

  int number = 0;
  std::string name;
  bool is_named = false;
};

/// One axis, a list in braces such as `{"lat", -1}`, or a vector of names or of numbers.
struct Axes {
  Axes(int place = 0) : list{Axis(place)} {}
  template <ClassLikeInt T>
  Axes(T&& place) : list{Axis(static_cast<T&&>(place))} {}
  template <Text T>
  Axes(const T& name) : list{Axis(name)} {}
  Axes(std::initializer_list<Axis> axes) : list(axes) {}
  template <class T>
  Axes(const std::vector<T>& axes) : list(axes.begin(), axes.end()) {}

  std::vector<Axis> list;
};

/// An end of a range of coordinates: a number, or a date such as `"2001-06"`.
struct RangeEnd {
  template <Number T>
  RangeEnd(T value) : number(static_cast<double>(value)) {}
  template <Text T>
  RangeEnd(const T& text) : date(std::string_view(text)), is_date(true) {}

  double number = 0;
  std::string date;
  bool is_date = false;
};

/// The axis's place from the start. `call` is for the error.
int place_of(const Handle& array, const Axis& axis, const char* call);

std::vector<std::string> axis_names(const Handle& array);
Handle coordinate(const Handle& array, const Axis& axis);
Handle with_axis(const Handle& array, const Axis& axis, const std::string& name,
                 const std::vector<double>& values, const std::vector<Attribute>& attributes);
Handle between(const Handle& array, const Axis& axis, const RangeEnd& low, const RangeEnd& high);
Handle transpose(const Handle& array, const Axes& order);
Handle flip(const Handle& array, const Axis& axis);
Handle take(const Handle& array, const Axis& axis, const std::vector<Index>& positions);
Handle expand(const Handle& array, int place);

}  // namespace slope::detail
