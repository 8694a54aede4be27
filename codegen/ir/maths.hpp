/// The functions of <cmath> and <slope/math.hpp> that the IR has calls of.
#pragma once

#include <string_view>

#include "codegen/ir/expr.hpp"

namespace slope::ir {

enum class Maths {
  /// Vector units have it, and IEEE 754 fixes its result.
  instruction,
  /// Only the library has it, but its result is fixed too.
  exact,
  /// The library's result may differ in the last bit from what a compiler works out.
  rounded,
  /// The same, and the library has a vector form, which rounds differently again.
  rounded_with_vector_form,
  /// One of slope::math, named as "math::exp". It has the same bits in a vector as alone.
  own,
  unknown,
};

/// `name` is that for `double`.
Maths kind_of_function(std::string_view name);

/// About how many vector instructions a function of slope::math takes; 0 for any other name.
int cost_of_own_function(std::string_view name);

inline bool is_rounded(Maths kind) {
  return kind == Maths::rounded || kind == Maths::rounded_with_vector_form;
}

/// Whether `e` is a call that goes to the maths library.
inline bool is_library_call(Expr e) {
  return e->op == Op::call && kind_of_function(e->name) != Maths::instruction &&
         kind_of_function(e->name) != Maths::own;
}

/// A library call that has to be made for one cell after the other.
inline bool is_scalar_call(Expr e, bool fast_math) {
  return e->varying && is_library_call(e) &&
         !(fast_math && kind_of_function(e->name) == Maths::rounded_with_vector_form);
}

}  // namespace slope::ir
