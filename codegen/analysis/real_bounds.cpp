// Rounding is monotonic, so an operation on the ends of its operands bounds it, with no room for error.
#include "codegen/analysis/real_bounds.hpp"

#include <cmath>

#include "codegen/ir/build.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

constexpr int deepest = 16;

using End = std::optional<Given<Expr>>;

/// An end that is NaN would get lost in a later comparison.
End checked(Expr value, Premises premises = {}) {
  if (premises.add(opposite(is_nan(value))).fail()) return std::nullopt;
  return Given<Expr>{value, premises};
}

End combined(Op op, const End& a, const End& b) {
  return a && b ? checked(binary(op, a->value, b->value), Premises(a->premises).add(b->premises))
                : std::nullopt;
}

End negated(const End& a) { return a ? checked(unary(Op::negate, a->value), a->premises) : std::nullopt; }
End outer(const End& a, const End& b, int sign) { return combined(sign > 0 ? Op::max : Op::min, a, b); }
End inner(const End& a, const End& b, int sign) { return !a ? b : !b ? a : outer(a, b, -sign); }

class RealBounder {
 public:
  End bound(Expr e, int sign) {
    if (is_invariant(e)) return checked(e);
    if (const auto known = done_.find({e, sign}); known != done_.end()) return known->second;
    const long double end = sign > 0 ? e->range.most : e->range.least;
    End found = ++depth_ < deepest ? of_operation(e, sign) : std::nullopt;
    --depth_;
    if (std::abs(end) <= widest_useful_bound && (!found || is_constant(found->value) || std::abs(end) <= 8))
      found = inner(found && is_constant(found->value) ? found : std::nullopt,
                    checked(real(e->type, static_cast<double>(end))), sign);
    return done_[{e, sign}] = found;
  }

 private:
  End size_of(Expr e) { return outer(bound(e, 1), negated(bound(e, -1)), 1); }

  /// The same operation on the end of its one operand.
  static End applied(Expr e, const End& operand) {
    if (!operand) return std::nullopt;
    Node copy = *e;
    copy.args = {operand->value};
    return checked(make(copy), operand->premises);
  }

  End of_operation(Expr e, int sign) {
    if (e->op < Op::cast) return std::nullopt;
    const Expr a = e->args.front(), b = e->args.back();
    switch (e->op) {
      case Op::cast: {
        if (is_floating(a->type)) return applied(e, bound(a, sign));
        Bounder bounder;
        return applied(e, bounder.limit(bounder.exact(a), sign));
      }
      case Op::negate: return negated(bound(a, -sign));
      case Op::add: return combined(Op::add, bound(a, sign), bound(b, sign));
      case Op::subtract: return combined(Op::subtract, bound(a, sign), bound(b, -sign));
      case Op::divide:
        if (!is_invariant(b)) return std::nullopt;
        [[fallthrough]];
      case Op::multiply: {
        const auto with = [&](const End& x) {
          return outer(combined(e->op, x, bound(b, -1)), combined(e->op, x, bound(b, 1)), sign);
        };
        return outer(with(bound(a, -1)), with(bound(a, 1)), sign);
      }
      case Op::select:
        return outer(bound(refined_arm(e, true), sign), bound(refined_arm(e, false), sign), sign);
      case Op::min:
      case Op::max:
        if ((e->op == Op::max) == (sign > 0)) return outer(bound(a, sign), bound(b, sign), sign);
        // Where the second operand is NaN the result is the first, however large.
        return !is_invariant(b) && b->range.may_be_nan ? bound(a, sign)
                                                       : inner(bound(a, sign), bound(b, sign), sign);
      case Op::call:
        if (e->name == "floor" || e->name == "ceil" || e->name == "rint" || e->name == "trunc")
          return applied(e, bound(a, sign));
        if (e->name != "fabs" && e->name != "copysign") return std::nullopt;
        return sign > 0 ? size_of(a) : e->name == "fabs" ? checked(real(e->type, 0)) : negated(size_of(a));
      default: return std::nullopt;
    }
  }

  std::map<std::pair<Expr, int>, End> done_;
  int depth_ = 0;
};

}  // namespace

std::optional<Given<Expr>> truncated_bound(Expr e, int sign) {
  End end = RealBounder().bound(e, sign);
  if (!end || end->premises.add(less(call("fabs", {end->value}), real(e->type, 0x1p30))).fail())
    return std::nullopt;
  return Given<Expr>{cast(Type::i64, end->value), end->premises};
}

}  // namespace slope::ir
