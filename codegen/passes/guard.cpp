#include "codegen/passes/guard.hpp"

#include "codegen/analysis/folding.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/maths.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// No vector unit divides integers, but a double holds the quotient of two 32-bit ones exactly enough.
Expr divided(const Node& node) {
  const Expr a = node.args[0], one = integer(node.type, 1);
  Expr b = node.args[1];
  if (is_constant(b) && b->value != -1) return nullptr;
  const Expr minus_one = is_signed(node.type) ? equal(b, integer(node.type, -1)) : boolean(false);
  b = intern({Op::select, node.type, {either(equal(b, integer(node.type, 0)), minus_one), one, b}});
  const Expr quotient =
      size_of(node.type) <= 4 && (a->varying || b->varying)
          ? intern({Op::cast, node.type, {binary(Op::divide, cast(Type::f64, a), cast(Type::f64, b))}})
          : intern({Op::divide, node.type, {a, b}});
  return node.op == Op::divide ? select(minus_one, unary(Op::negate, a), quotient)
                               : subtract(a, multiply(quotient, b));
}

/// A gather reads in every cell, so it must always have something to read. Its offset stays in bytes, which
/// in a packed struct are no multiple of the size.
Expr gathered(const Node& node) {
  const Expr last = add(node.args[2], index(-size_of(node.type)));
  const Expr address =
      select(less(last, index(0)), make({Op::table, Type::pointer, {number(node.type, 0)}}), node.args[0]);
  const Expr above = intern({Op::max, Type::i64, {node.args[1], index(0)}});
  return intern(
      {Op::element, node.type, {address, intern({Op::min, Type::i64, {above, max(last, index(0))}})}});
}

Expr guarded(Expr original, Node copy) {
  switch (copy.op) {
    case Op::fetch: return original->varying ? gathered(copy) : nullptr;
    case Op::lookup:
      for (Index axis = -std::ssize(copy.args); Expr & arg : copy.args)
        arg = make({Op::resolve, Type::i64, {index(axis++), arg}, copy.value});
      return make(copy);
    case Op::divide:
    case Op::remainder: return is_integer(copy.type) ? divided(copy) : nullptr;
    case Op::add:
    case Op::subtract:
      if (!subtracts_from_zero(&copy)) return nullptr;
      for (Expr& arg : copy.args)
        if (is_constant(arg)) arg = intern({Op::hidden, copy.type, {arg}});
      return make(copy);
    case Op::call:
      // Fusion and unrolling make constants that the user's compiler would never have seen.
      for (int n = 0; is_rounded(kind_of_function(copy.name)) && n < std::ssize(copy.args); ++n)
        if (!copy.args[n]->varying && !is_written(original, n))
          copy.args[n] = intern({Op::hidden, copy.type, {copy.args[n]}});
      return make(copy);
    case Op::shift_left:
    case Op::shift_right:
      copy.args[1] = both(copy.args[1], integer(copy.type, 8 * size_of(copy.type) - 1));
      return make(copy);
    default: return nullptr;
  }
}

}  // namespace

void guard(Kernel& kernel) {
  for (Stage& stage : kernel.stages) stage.set_roots(rewrite(stage.roots(), guarded));
}

Expr without_traps(Expr e) { return rewrite(e, guarded); }

}  // namespace slope::ir
