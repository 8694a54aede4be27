/// Integer expressions as sums of multiples, in which terms can cancel.
#pragma once

#include <map>

#include "codegen/ir/expr.hpp"

namespace slope::ir {

/// It is computed in 64 bits.
struct Linear {
  /// Offsets, halos and loop counts are far too small for an `int` in them to overflow. An index may be made
  /// of any cells.
  enum class Ints { stay_small, may_wrap };

  Linear() = default;
  explicit Linear(Expr e, Ints ints = Ints::stay_small);

  /// Adds `factor` times `other`.
  Linear& add(const Linear& other, Index factor);
  /// The largest number that divides the factors of all terms; 0 when there are none.
  Index common_factor() const;
  /// Exactly, which `divisor` must allow.
  Linear divided(Index divisor) const;
  /// Of type i64.
  Expr expr() const;

  std::map<Expr, Index, ById> terms;
  Index constant = 0;
};

}  // namespace slope::ir
