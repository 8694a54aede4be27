/// Bounds an integer by expressions of the uniforms.
///
///   for (int i = -radius; i <= radius; ++i) s(i)   gives   {-radius, radius}
///
/// Unchecked loops rest on the bounds, so they are never too tight. Whatever they take for granted, such as
/// that `-radius` does not wrap, is a *premise*: a condition on the uniforms that is tested before a kernel
/// is used.
#pragma once

#include <optional>
#include <set>

#include "codegen/ir/linear.hpp"

namespace slope::ir {

/// A range wider than this is a type's, and says nothing about a stencil.
constexpr Index widest_useful_bound = 1 << 16;

/// Invariant conditions, all of which must hold.
class Premises {
 public:
  Premises& add(Expr premise);
  Premises& add(const Premises& more);
  bool empty() const { return all_.empty(); }
  /// Whether one is false for all uniforms.
  bool fail() const;
  Expr expr() const;

 private:
  std::set<Expr, ById> all_;
};

/// Something that is right where its premises hold.
template <class T>
struct Given {
  T value;
  Premises premises = {};
};

/// Invariant and of type i64, or null for a side that has no useful bound.
struct Bounds {
  bool exist() const { return least != nullptr && most != nullptr; }

  Expr least, most;
  Premises premises = {};
};

Bounds bounds_of(Expr e);

/// Reasons about integers as if they never wrapped, and notes the premises under which they do not. A `sign`
/// of 1 asks for the greatest value, and one of -1 for the least.
class Bounder {
 public:
  using Sum = Given<Linear>;

  /// A sum that equals `e`, with as much opened as can be kept from wrapping.
  Sum exact(Expr e);
  /// A sum that equals `e` modulo the width of its type.
  Sum modular(Expr e);
  /// The sum as an expression of type i64, if that can be kept from overflowing.
  std::optional<Given<Expr>> expression(Sum sum);

  /// An invariant sum, or nothing.
  std::optional<Sum> bound(Sum sum, int sign);
  std::optional<Sum> bound(Expr e, int sign);
  /// The same as an expression.
  std::optional<Given<Expr>> limit(const Sum& sum, int sign);

 private:
  using Limit = std::optional<Given<Expr>>;

  bool keep_within(Sum& sum, const Linear& part, Index end, int sign);
  Limit limit(Expr e, int sign);
  std::optional<Sum> of_choice(const Sum& rest, Expr choice, Index factor, int sign);
  std::optional<Sum> extreme(const std::optional<Sum>& a, const std::optional<Sum>& b, int sign);
  std::optional<Sum> as_sum(const Limit& limit);
  std::optional<Sum> of_term(Expr e, int sign);
  std::optional<Sum> of_operation(Expr e, int sign);
  std::optional<Sum> of_corners(Expr e, int sign);
  std::optional<Sum> of_remainder(Expr e, int sign);
  std::optional<Sum> of_result(Expr e, int sign);
  std::optional<Sum> by_trying_all(Expr e, int sign);

  std::map<Expr, Sum> exact_;
  std::map<std::pair<Expr, int>, std::optional<Sum>> terms_;
  int depth_ = 0, steps_ = 0;
};

}  // namespace slope::ir
