/// Integer expressions as sums of multiples, in which terms can cancel.
#pragma once

#include <functional>
#include <map>

#include "codegen/ir/expr.hpp"

namespace slope::ir {

/// A term stands for its own value, whatever its type. Factors and the constant wrap at 64 bits.
struct Linear {
  Linear() = default;
  /// A sum that equals `e` modulo 2^64. Narrower arithmetic is opened only where its range rules out
  /// wrapping.
  explicit Linear(Expr e);

  /// A sum that equals `e` modulo the width of its type. `widened` gives the sum that equals an operand of a
  /// narrower type exactly; by default that is the operand alone.
  static Linear modular(Expr e, const std::function<Linear(Expr)>& widened = {});
  /// `e` as the only term, or as the constant.
  static Linear alone(Expr e);

  /// Adds `factor` times `other`.
  Linear& add(const Linear& other, Index factor);
  /// Removes a term, and gives its factor.
  Index take(Expr term);
  /// The largest number that divides the factors of all terms; 0 when there are none.
  Index common_factor() const;
  /// Exactly, which `divisor` must allow.
  Linear divided(Index divisor) const;
  /// What it lies within where nothing wraps.
  Range range() const;
  /// Of type i64.
  Expr expr() const;

  bool operator==(const Linear&) const = default;

  std::map<Expr, Index, ById> terms;
  Index constant = 0;
};

}  // namespace slope::ir
