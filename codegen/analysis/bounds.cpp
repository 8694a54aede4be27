#include "codegen/analysis/bounds.hpp"

#include <algorithm>
#include <cmath>

#include "codegen/ir/build.hpp"
#include "codegen/ir/linear.hpp"
#include "codegen/ir/range.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// A range wider than this is a type's, and says nothing about the stencil.
constexpr long double widest_useful = 1 << 16;

class Bounder {
 public:
  /// The greatest value of `e` when `sign` is 1, and the least when it is -1.
  Expr bound(Expr e, int sign) {
    if (const auto known = done_.find({e, sign}); known != done_.end()) return known->second;
    Expr result = ++depth_ < 64 && ++steps_ < 20000 ? of_sum(Linear(e), sign) : nullptr;
    --depth_;
    const Expr numeric = of_range(e, sign);
    if (result == nullptr ||
        (numeric != nullptr && is_constant(result) && numeric->value * sign < result->value * sign))
      result = numeric;
    return done_[{e, sign}] = result;
  }

 private:
  static Expr of_range(Expr e, int sign) {
    const long double end = sign > 0 ? e->range.most : e->range.least;
    return std::abs(end) <= widest_useful ? index(static_cast<Index>(end)) : nullptr;
  }

  /// Inner counters go first, since their counts may hold outer ones that then cancel.
  Expr of_sum(Linear sum, int sign) {
    for (;;) {
      const auto open = std::find_if(sum.terms.rbegin(), sum.terms.rend(),
                                     [](auto& term) { return !is_invariant(term.first); });
      if (open == sum.terms.rend()) return sum.expr();
      const auto [term, factor] = *open;
      const int side = factor > 0 ? sign : -sign;
      Expr end = of_term(term, side);
      if (end == nullptr) end = of_range(term, side);
      if (end == nullptr) return nullptr;
      sum.terms.erase(term);
      sum.add(Linear(end), factor);
    }
  }

  static Expr outer(Expr a, Expr b, int sign) {
    return a == nullptr || b == nullptr ? nullptr : sign > 0 ? max(a, b) : min(a, b);
  }
  static Expr inner(Expr a, Expr b, int sign) {
    return a == nullptr ? b : b == nullptr ? a : outer(a, b, -sign);
  }

  Expr size_of_value(Expr e) {
    const Expr least = bound(e, -1);
    return outer(bound(e, 1), least != nullptr ? unary(Op::negate, least) : nullptr, 1);
  }

  /// An operand of an unsigned operation that is not linear must not have wrapped below zero.
  static bool may_have_wrapped(Expr e) {
    return !is_signed(e->type) && e->op >= Op::cast && e->op <= Op::multiply &&
           e->range.most == full_range(e->type).most;
  }

  Expr operand_bound(Expr e, int sign) {
    if (is_invariant(e) && !is_signed(e->type))
      return cast(Type::i64, min(cast(Type::u64, e), integer(Type::u64, Index{1} << 40)));
    // A sum that has no bound on one side may wrap around to the other.
    const bool is_sum = e->op >= Op::cast && e->op <= Op::multiply;
    return may_have_wrapped(e) || (is_sum && bound(e, -sign) == nullptr) ? of_range(e, sign) : bound(e, sign);
  }

  Expr of_term(Expr e, int sign) {
    const Expr a = e->args.empty() ? nullptr : e->args[0], b = e->args.size() < 2 ? nullptr : e->args[1];
    switch (e->op) {
      case Op::counter: return sign > 0 ? add(a, index(-1)) : index(0);
      case Op::opaque: return a != nullptr ? cast(Type::i64, sign > 0 ? b : a) : nullptr;
      case Op::position: return sign > 0 ? add(make({Op::extent, Type::i64, {a}}), index(-1)) : index(0);
      case Op::cast: return is_floating(a->type) ? of_real(a, e->type, sign) : nullptr;
      case Op::min:
      case Op::max:
        return ((e->op == Op::max) == (sign > 0) ? outer : inner)(operand_bound(a, sign),
                                                                  operand_bound(b, sign), sign);
      case Op::select: return outer(arm_bound(arm(e, true), sign), arm_bound(arm(e, false), sign), sign);
      case Op::multiply: {
        if (size_of(e->type) < 8 && e->type != Type::i32) return nullptr;
        const Expr ends[] = {bound(a, -1), bound(a, 1), bound(b, -1), bound(b, 1)};
        if (std::ranges::count(ends, nullptr) > 0) return nullptr;
        return outer(outer(multiply(ends[0], ends[2]), multiply(ends[0], ends[3]), sign),
                     outer(multiply(ends[1], ends[2]), multiply(ends[1], ends[3]), sign), sign);
      }
      case Op::divide:
      case Op::shift_right: {
        const Expr end = is_constant(b) && b->value > 0 && (e->op == Op::divide || b->value < 32)
                             ? operand_bound(a, sign)
                             : nullptr;
        return end != nullptr ? binary(e->op, end, index(b->value)) : nullptr;
      }
      case Op::remainder: {
        const Expr size = is_constant(b) || may_have_wrapped(b) ? nullptr : size_of_value(b);
        if (size == nullptr || (sign < 0 && a->range.least >= 0)) return nullptr;
        return multiply(max(add(size, index(-1)), index(0)), index(sign));
      }
      default: return nullptr;
    }
  }

  Expr arm_bound(Expr e, int sign) { return is_signed(e->type) ? operand_bound(e, sign) : bound(e, sign); }

  static Expr arm(Expr choice, bool taken) {
    const Expr fact = taken ? choice->args[0] : opposite(choice->args[0]);
    return refine(choice->args[taken ? 1 : 2], {&fact, 1});
  }

  /// Of a floating value that is cast to `type`. The cast is monotonic, so it passes through min and max.
  Expr of_real(Expr e, Type type, int sign, int depth = 0) {
    if (is_invariant(e)) return cast(Type::i64, cast(type, e));
    if (const Expr numeric = of_range(e, sign); numeric != nullptr || depth > 8) return numeric;
    const auto part = [&](Expr operand) { return of_real(operand, type, sign, depth + 1); };
    if (e->op == Op::select) return outer(part(arm(e, true)), part(arm(e, false)), sign);
    if (e->op == Op::min || e->op == Op::max) {
      // Where the second operand is NaN the result is the first, however large.
      if (e->args[1]->varying && e->args[1]->range.may_be_nan)
        return outer(part(e->args[0]), (e->op == Op::max) == (sign > 0) ? part(e->args[1]) : part(e->args[0]),
                     sign);
      return ((e->op == Op::max) == (sign > 0) ? outer : inner)(part(e->args[0]), part(e->args[1]), sign);
    }
    const bool rounds = e->op == Op::call &&
                        (e->name == "floor" || e->name == "ceil" || e->name == "rint" || e->name == "trunc");
    const Expr end = rounds || is_exact_cast(e) ? part(e->args[0]) : nullptr;
    return end != nullptr && rounds ? add(end, index(sign)) : end;
  }

  std::map<std::pair<Expr, int>, Expr> done_;
  int depth_ = 0, steps_ = 0;
};

}  // namespace

Bounds bounds_of(Expr offset) {
  if (is_constant(offset)) return {offset, offset};
  Bounder bounder;
  return {bounder.bound(offset, -1), bounder.bound(offset, 1)};
}

Expr within_reach(Expr limit) {
  constexpr Index far = Index{1} << 40;
  // The size of a vector needs no such help.
  if (std::max(-limit->range.least, limit->range.most) <= 0x1p61L) return limit;
  limit = min(limit, integer(limit->type, far));
  return is_signed(limit->type) ? max(limit, integer(limit->type, -far)) : limit;
}

}  // namespace slope::ir
