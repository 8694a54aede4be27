#include "codegen/ir/build.hpp"

#include <bit>
#include <cmath>

#include "codegen/ir/fold.hpp"
#include "codegen/ir/range.hpp"

namespace slope::ir {
namespace {

bool is_not(Expr a, Expr b) {
  return (a->op == Op::complement && a->args[0] == b) || (b->op == Op::complement && b->args[0] == a);
}

bool surely_below(Expr a, Expr b, bool or_equal) {
  if (is_floating(a->type) || (or_equal ? a->range.most > b->range.least : a->range.most >= b->range.least))
    return false;
  return a->range.is_sure && b->range.is_sure;
}

Expr simplify_cast(Type type, Expr a) {
  if (a->type == type) return a;
  if (type == Type::boolean) return opposite(equal(a, number(a->type, 0)));
  if (is_exact_cast(a) && is_floating(a->type) == is_floating(a->args[0]->type))
    return cast(type, a->args[0]);
  // Only the low bits are kept, and the first cast kept those.
  if (a->op == Op::cast && is_integer(type) && is_integer(a->type) && a->args[0]->type == type &&
      size_of(a->type) >= size_of(type))
    return a->args[0];
  if (a->op == Op::select && is_constant(a->args[1]) && is_constant(a->args[2]))
    return select(a->args[0], cast(type, a->args[1]), cast(type, a->args[2]));
  return nullptr;
}

/// `e` as a value of a narrower type, when that loses nothing.
Expr narrowed(Expr e, Type type) {
  if (is_exact_cast(e) && e->args[0]->type == type) return e->args[0];
  if (!is_constant(e)) return nullptr;
  const Expr narrow = cast(type, e);
  return is_constant(narrow) && narrow->range.least == e->range.least && cast(e->type, narrow) == e ? narrow
                                                                                                    : nullptr;
}

Expr simplify_comparison(Op op, Expr a, Expr b) {
  for (const Expr side : {a, b}) {
    if (is_constant(side) && std::isnan(real_value(side))) return boolean(op == Op::unordered);
    // C++ promotes before it compares. Undoing that keeps a vector of bytes a vector of bytes.
    if (!is_exact_cast(side) || size_of(side->args[0]->type) >= size_of(side->type) ||
        (op == Op::unordered && !is_floating(side->args[0]->type)))
      continue;
    const Expr x = narrowed(a, side->args[0]->type), y = narrowed(b, side->args[0]->type);
    if (x != nullptr && y != nullptr) return binary(op, x, y);
  }
  if (op == Op::unordered) return a->range.may_be_nan || b->range.may_be_nan ? nullptr : boolean(false);
  if (a == b) return op == Op::less ? boolean(false) : opposite(is_nan(a));
  if (op == Op::equal && is_constant(a)) return equal(b, a);
  if (a->type == Type::boolean) {
    if (op == Op::equal) return opposite(binary(Op::bit_xor, a, b));
    return op == Op::less ? both(opposite(a), b) : either(opposite(a), b);
  }
  if (op == Op::less_equal) return is_floating(a->type) ? nullptr : opposite(less(b, a));
  if (surely_below(a, b, false)) return boolean(op == Op::less);
  if (surely_below(b, a, op == Op::less)) return boolean(false);
  if (a->op == Op::select && is_constant(b) && is_constant(a->args[1]) && is_constant(a->args[2]))
    return select(a->args[0], binary(op, a->args[1], b), binary(op, a->args[2], b));
  return nullptr;
}

Expr simplify_logic(Op op, Expr a, Expr b) {
  if (op == Op::bit_xor) return is_constant(b) ? (b->value != 0 ? opposite(a) : a) : nullptr;
  const Expr decisive = boolean(op == Op::bit_or);
  if (is_constant(b)) return b == decisive ? b : a;
  if (is_not(a, b)) return decisive;
  // a || (!a && c) is how a short circuit comes out of a merge.
  if (b->op == (op == Op::bit_or ? Op::bit_and : Op::bit_or) && is_not(a, b->args[0]))
    return binary(op, a, b->args[1]);
  return a == b ? a : nullptr;
}

Expr simplify_integer(Op op, Expr a, Expr b) {
  const Type type = a->type;
  const bool commutes = op == Op::add || op == Op::multiply || (op >= Op::bit_and && op <= Op::max);
  if (commutes && is_constant(a)) return binary(op, b, a);
  if (type == Type::boolean)
    return op == Op::min ? both(a, b) : op == Op::max ? either(a, b) : simplify_logic(op, a, b);
  if (op == Op::min || op == Op::max) {
    if (a == b || surely_below(a, b, true)) return op == Op::min ? a : b;
    if (surely_below(b, a, true)) return op == Op::min ? b : a;
    return a->op == op && (a->args[0] == b || a->args[1] == b) ? a : nullptr;
  }
  if (op == Op::subtract && is_constant(b)) return add(a, unary(Op::negate, b));
  if (op == Op::subtract && a == b) return integer(type, 0);
  if (op == Op::subtract && is_constant(a, 0)) return unary(Op::negate, b);
  if (is_constant(a, 0)) return a;
  if (!is_constant(b)) return nullptr;
  if (b->value == 0) return op == Op::multiply || op == Op::bit_and || op == Op::remainder ? b : a;
  if (b->value == 1 && (op == Op::multiply || op == Op::divide)) return a;
  if ((op == Op::add || op == Op::multiply) && a->op == op && is_constant(a->args[1]))
    return binary(op, a->args[0], binary(op, a->args[1], b));
  // Distributing over a choice keeps the offsets of a stencil, and of a local array, constants.
  if (a->op == Op::select && is_constant(a->args[1]) && is_constant(a->args[2]))
    return select(a->args[0], binary(op, a->args[1], b), binary(op, a->args[2], b));
  return nullptr;
}

Expr simplify_real(Op op, Expr a, Expr b) {
  if (op == Op::min || op == Op::max)
    return a == b || (is_constant(a) && std::isnan(real_value(a))) ? a : nullptr;
  // Any NaN equals any NaN. Neither x + 0 nor x * 0 is dropped, for the sake of -0 and the infinities.
  for (const Expr side : {a, b})
    if (is_constant(side) && std::isnan(real_value(side))) return side;
  if ((op == Op::multiply || op == Op::divide) && is_constant(b, 1)) return a;
  return op == Op::multiply && is_constant(a, 1) ? b : nullptr;
}

Expr simplify_select(Expr condition, Expr a, Expr b) {
  if (is_constant(condition)) return condition->value != 0 ? a : b;
  if (a == b) return a;
  if (condition->op == Op::complement) return select(condition->args[0], b, a);
  if (a->op == Op::select && a->args[0] == condition) return select(condition, a->args[1], b);
  if (b->op == Op::select && b->args[0] == condition) return select(condition, a, b->args[2]);
  if (a->type == Type::boolean) {
    if (is_constant(a)) return a->value != 0 ? either(condition, b) : both(opposite(condition), b);
    if (is_constant(b)) return b->value != 0 ? either(opposite(condition), a) : both(condition, a);
    return either(both(condition, a), both(opposite(condition), b));
  }
  if (condition->op != Op::less) return nullptr;
  const Expr x = condition->args[0], y = condition->args[1];
  const auto is = [](Expr value, Expr compared) {
    return value == compared || narrowed(value, compared->type) == compared;
  };
  if (is(a, x) && is(b, y)) return min(b, a);
  return is(a, y) && is(b, x) ? max(b, a) : nullptr;
}

/// A choice between offsets is a choice between cells: exact, and no gather.
Expr simplify_load(const Node& node) {
  for (std::size_t axis = 0; axis < node.args.size(); ++axis) {
    const Expr offset = node.args[axis];
    if (offset->op != Op::select || !is_constant(offset->args[1]) || !is_constant(offset->args[2])) continue;
    Node first = node, second = node;
    first.args[axis] = offset->args[1];
    second.args[axis] = offset->args[2];
    return select(offset->args[0], make(first), make(second));
  }
  return nullptr;
}

Expr simplify_result(Node node) {
  const LoopParts loop(node.args[0]);
  if (is_constant(loop.guard, 0) || (is_constant(loop.count) && loop.count->value <= 0) ||
      loop.next[node.slot] == loop.first[node.slot])
    return loop.first[node.slot];
  if (loop.varies(node.slot) || !node.args[0]->varying) return nullptr;
  // A result that is the same in every cell gets a loop of its own, which can run once for the whole tile.
  Node scalar_loop = *node.args[0];
  for (std::size_t slot = 0; slot < loop.first.size(); ++slot)
    if (loop.varies(slot)) LoopParts::clear(scalar_loop, slot);
  if (loop.alive->varying) scalar_loop.args[2] = boolean(true);
  node.args[0] = intern(scalar_loop);
  return intern(node);
}

Expr simplify(const Node& node) {
  if (node.op == Op::load) return simplify_load(node);
  if (node.op == Op::result) return simplify_result(node);
  if (node.op < Op::cast) return nullptr;
  const Expr a = node.args.front(), b = node.args.back();
  switch (node.op) {
    case Op::cast: return simplify_cast(node.type, a);
    case Op::bit_cast:
      if (a->op == Op::bit_cast && a->args[0]->type == node.type) return a->args[0];
      return a->type == node.type ? a : nullptr;
    case Op::negate:
    case Op::complement: return a->op == node.op ? a->args[0] : nullptr;
    case Op::equal:
    case Op::less:
    case Op::less_equal:
    case Op::unordered: return simplify_comparison(node.op, a, b);
    case Op::select: return simplify_select(a, node.args[1], b);
    case Op::call: return node.args.size() == 1 && is_constant(a) && std::isnan(real_value(a)) ? a : nullptr;
    default: return is_floating(node.type) ? simplify_real(node.op, a, b) : simplify_integer(node.op, a, b);
  }
}

}  // namespace

Expr make(Node node) {
  if (const Expr folded = fold(node)) return folded;
  if (const Expr simpler = simplify(node)) return simpler;
  return intern(std::move(node));
}

Expr integer(Type type, Index value) {
  const int spare = 64 - 8 * size_of(type);
  const auto shifted = static_cast<std::uint64_t>(value) << spare;
  return intern(
      {Op::constant,
       type,
       {},
       is_signed(type) ? static_cast<Index>(shifted) >> spare : static_cast<Index>(shifted >> spare)});
}

Expr real(Type type, double value) {
  return intern(
      {Op::constant, type, {}, std::bit_cast<Index>(type == Type::f32 ? static_cast<float>(value) : value)});
}

Expr number(Type type, Index value) {
  return is_floating(type) ? real(type, static_cast<double>(value)) : integer(type, value);
}

Expr binary(Op op, Expr a, Expr b) {
  return make({op, op >= Op::equal && op <= Op::unordered ? Type::boolean : a->type, {a, b}});
}

Expr all_of(std::span<const Expr> conditions) {
  Expr all = boolean(true);
  for (auto condition = conditions.rbegin(); condition != conditions.rend(); ++condition)
    all = both(*condition, all);
  return all;
}

Expr opaque(Type type, std::vector<Expr> bounds) {
  return intern({Op::opaque, type, std::move(bounds), node_count()});
}

}  // namespace slope::ir
