// Bounds of the operations that are no sums.
#include <algorithm>

#include "codegen/analysis/bounds.hpp"
#include "codegen/analysis/real_bounds.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/loop.hpp"
#include "codegen/ir/range.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// Trying more turns than this would hold up a program whose UDF may never reach the loop.
constexpr Index most_tried = 1 << 24;

Expr at_most(Expr e, Index most) { return opposite(less(index(most), e)); }
Expr at_least(Expr e, Index least) { return opposite(less(e, index(least))); }

/// Adds the values that `e` may give, where it only chooses among them.
void add_arms(Expr e, std::set<Expr, ById>& seen, std::vector<Expr>& arms) {
  if (!seen.insert(e).second) return;
  if (e->op != Op::select && e->op != Op::min && e->op != Op::max) return arms.push_back(e);
  for (const Expr arm : std::span(e->args).last(2)) add_arms(arm, seen, arms);
}

}  // namespace

std::optional<Bounder::Sum> Bounder::of_operation(Expr e, int sign) {
  const Expr a = e->args.empty() ? nullptr : e->args[0];
  const auto below = [&](Expr count) {
    Sum last = exact(count);
    last.value.add(Linear(index(1)), -1);
    return sign > 0 ? last : Sum{};
  };
  switch (e->op) {
    case Op::counter: return below(a);
    case Op::position: return below(make({Op::extent, Type::i64, {a}}));
    case Op::opaque: return a != nullptr ? std::optional(exact(e->args[sign > 0 ? 1 : 0])) : std::nullopt;
    case Op::cast: return is_floating(a->type) ? as_sum(truncated_bound(a, sign)) : std::nullopt;
    case Op::multiply:
    case Op::divide:
    case Op::shift_left:
    case Op::shift_right: return of_corners(e, sign);
    case Op::remainder: return of_remainder(e, sign);
    case Op::bit_and: {
      // It has no bit that a mask which is not negative lacks.
      const Expr mask = is_invariant(a) ? a : e->args[1];
      Limit most = is_invariant(mask) ? limit(mask, 1) : std::nullopt;
      if (most) most = {sign > 0 ? most->value : index(0), most->premises.add(at_least(most->value, 0))};
      return as_sum(most);
    }
    case Op::result: return of_result(e, sign);
    default: return std::nullopt;
  }
}

/// Of an operation that is monotonic in each operand while the other stays fixed.
std::optional<Bounder::Sum> Bounder::of_corners(Expr e, int sign) {
  const bool grows = e->op == Op::multiply || e->op == Op::shift_left;
  const bool shifts = e->op == Op::shift_left || e->op == Op::shift_right;
  Premises premises;
  std::vector<Expr> ends[2];
  for (const int side : {0, 1}) {
    for (const int end : {-1, 1}) {
      const Limit found = limit(e->args[side], end);
      if (!found) return std::nullopt;
      premises.add(found->premises);
      ends[side].push_back(found->value);
      if (grows) premises.add(at_least(found->value, -INT32_MAX)).add(at_most(found->value, INT32_MAX));
    }
  }
  if (shifts) premises.add(at_least(ends[1][0], 0)).add(at_most(ends[1][1], 30));
  if (e->op == Op::divide && ends[1][0] != ends[1][1]) premises.add(at_least(ends[1][0], 1));

  Expr least = nullptr, most = nullptr;
  for (const Expr x : ends[0]) {
    for (const Expr y : ends[1]) {
      const Expr corner = binary(e->op, x, y);
      least = least == nullptr ? corner : min(least, corner);
      most = most == nullptr ? corner : max(most, corner);
    }
  }
  if (e->op == Op::divide && is_constant(e->args[1]) && e->args[1]->value > 0)
    std::tie(least, most) =
        std::pair{binary(e->op, ends[0][0], ends[1][0]), binary(e->op, ends[0][1], ends[1][0])};
  const Range all = full_range(e->type);
  if (has_full_range(e))
    premises.add(at_least(least, static_cast<Index>(all.least)))
        .add(at_most(most, static_cast<Index>(std::min(all.most, 0x1p62L))));
  return as_sum(Given<Expr>{sign > 0 ? most : least, premises});
}

std::optional<Bounder::Sum> Bounder::of_remainder(Expr e, int sign) {
  Limit least = limit(e->args[1], -1);
  const Limit most = limit(e->args[1], 1);
  if (!least || !most) return std::nullopt;
  const Expr size = max(add(max(most->value, unary(Op::negate, least->value)), index(-1)), index(0));
  const auto furthest = as_sum(Given<Expr>{multiply(size, index(sign)), least->premises.add(most->premises)});
  // It has the sign of the dividend, and is no further from zero.
  const auto nearer = extreme(furthest, extreme(bound(e->args[0], sign), Sum{}, sign), -sign);
  if (sign < 0 && e->args[0]->range.least >= 0) return Sum{};
  return nearer ? nearer : furthest;
}

/// Of a value that each turn of a loop either keeps or replaces, such as the place of a maximum.
std::optional<Bounder::Sum> Bounder::of_result(Expr e, int sign) {
  const LoopParts loop(e->args[0]);
  std::set<Expr, ById> seen;
  std::vector<Expr> arms;
  add_arms(loop.next[e->slot], seen, arms);
  std::optional<Sum> all = bound(loop.first[e->slot], sign);
  for (const Expr arm : arms)
    if (arm->op != Op::carried || arm->value != e->args[0]->value || arm->slot != e->slot)
      all = all ? extreme(all, bound(arm, sign), sign) : std::nullopt;
  return all;
}

/// What is the same in every cell can be worked out for each turn of its loop, and a table can be read whole.
std::optional<Bounder::Sum> Bounder::by_trying_all(Expr e, int sign) {
  if (e->op == Op::fetch && e->varying && is_invariant(e->args[0]) && is_invariant(e->args[2])) {
    const Linear offset(e->args[1]);
    const Index step = std::max<Index>(offset.common_factor(), 1);
    const Expr turn =
        LoopBuilder::counter(deepest_loop + 1, add(binary(Op::divide, e->args[2], index(step)), index(1)));
    Node each = *e;
    each.args[1] = add(multiply(turn, index(step)), index((offset.constant % step + step) % step));
    e = make(each);
  }
  if (e->varying) return std::nullopt;
  Expr counter = nullptr;
  for (const Expr part : nodes_of(e, [](Expr node) { return node->loops != 0; })) {
    if (part->loops == 0 || (part->op != Op::counter && part->op != Op::carried) ||
        !depends_on_loop(e, static_cast<int>(part->value)))
      continue;
    if (part->op == Op::carried || (counter != nullptr && counter->value == part->value)) return std::nullopt;
    if (counter == nullptr || counter->value < part->value) counter = part;
  }
  Limit turns = counter != nullptr ? limit(counter->args[0], 1) : std::nullopt;
  if (!turns) return std::nullopt;
  turns->premises.add(at_most(turns->value, most_tried));

  const int depth = static_cast<int>(counter->value);
  const Expr value = cast(Type::i64, e->type == Type::u64 ? min(e, integer(Type::u64, INT64_MAX)) : e);
  LoopBuilder loop(depth, counter->args[0], at_most(counter->args[0], most_tried));
  loop.carry(0, index(0),
             binary(sign > 0 ? Op::max : Op::min, LoopBuilder::carried(depth, 0, Type::i64, false), value));
  const Expr found = loop.result(0);
  std::optional<Sum> end = is_invariant(found) ? Sum{Linear::alone(found)} : by_trying_all(found, sign);
  if (!end || end->premises.add(turns->premises).fail()) return std::nullopt;
  return end;
}

}  // namespace slope::ir
