#include "codegen/passes/vectorise.hpp"

#include "codegen/analysis/bounds.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/range.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// Up to this many plain loads and selects beat a gather.
constexpr Index most_choices = 9;

Expr guarded_load(Expr original, Node copy) {
  Index choices = 1;
  std::vector<Bounds> bounds;
  for (const Expr offset : original->args) {
    bounds.push_back(offset->varying ? bounds_of(offset) : Bounds{nullptr, nullptr});
    if (!offset->varying) continue;
    const bool listed =
        is_constant(bounds.back().least) && is_constant(bounds.back().most) && choices <= most_choices;
    choices *= listed ? bounds.back().most->value - bounds.back().least->value + 1 : most_choices + 1;
    choices = std::min(choices, most_choices + 1);
  }
  const std::function<Expr(std::size_t)> from_axis = [&](std::size_t axis) {
    if (axis == copy.args.size()) return make(copy);
    const auto [least, most] = bounds[axis];
    const Expr offset = copy.args[axis];
    if (least == nullptr) return from_axis(axis + 1);
    Expr result = nullptr;
    if (choices > most_choices) {
      // Not through `make`, which would drop a clamp that the ranges call needless.
      const Expr above = intern({Op::max, Type::i64, {offset, min(least, index(0))}});
      copy.args[axis] = intern({Op::min, Type::i64, {above, max(most, index(0))}});
      result = from_axis(axis + 1);
    }
    for (Index value = least->value; choices <= most_choices && value <= most->value; ++value) {
      copy.args[axis] = index(value);
      result = result == nullptr ? from_axis(axis + 1)
                                 : select(equal(offset, index(value)), from_axis(axis + 1), result);
    }
    copy.args[axis] = offset;
    return result;
  };
  return from_axis(0);
}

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
    case Op::load: return guarded_load(original, copy);
    case Op::fetch: return original->varying ? gathered(copy) : nullptr;
    case Op::lookup:
      for (Index axis = -std::ssize(copy.args); Expr & arg : copy.args)
        arg =
            make({Op::resolve,
                  Type::i64,
                  {index(axis++), is_exact_cast(arg) && arg->args[0]->type == Type::i32 ? arg->args[0] : arg},
                  copy.value});
      return make(copy);
    case Op::divide:
    case Op::remainder: return is_integer(copy.type) ? divided(copy) : nullptr;
    case Op::min:
    case Op::max:
      for (Expr& arg : copy.args)
        if (copy.varying && is_floating(copy.type) && is_constant(arg))
          arg = intern({Op::call, copy.type, {arg}, 1});
      return make(copy);
    case Op::shift_left:
    case Op::shift_right:
      copy.args[1] = both(copy.args[1], integer(copy.type, 8 * size_of(copy.type) - 1));
      return make(copy);
    default: return nullptr;
  }
}

}  // namespace

void vectorise(Stage& stage) {
  stage.values = rewrite(stage.values, guarded);
  if (!stage.mirror) return;
  stage.mirror->when = rewrite(stage.mirror->when, guarded);
  stage.mirror->gives = rewrite(stage.mirror->gives, guarded);
}

Expr without_traps(Expr e) { return rewrite(e, guarded); }

}  // namespace slope::ir
