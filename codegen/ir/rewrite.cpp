#include "codegen/ir/rewrite.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "codegen/ir/build.hpp"

namespace slope::ir {
namespace {

/// A value, and a min or max to apply to it.
struct Limit {
  Expr value;
  Op op;
  Expr bound;
};

/// `low <= high` holds, strictly or not.
void add_limits(Expr low, Expr high, bool strictly, std::vector<Limit>& limits) {
  const Expr gap = number(low->type, strictly && is_integer(low->type) ? 1 : 0);
  const auto moved = [&](Op op, Expr e) { return is_integer(e->type) ? binary(op, e, gap) : e; };
  if (low->varying && !high->varying) limits.push_back({low, Op::min, moved(Op::subtract, high)});
  if (high->varying && !low->varying) limits.push_back({high, Op::max, moved(Op::add, low)});
  // The absolute value of an integer is max(x, -x).
  if (low->op == Op::max && is_signed(low->type))
    for (const Expr part : low->args) add_limits(part, high, strictly, limits);
  if (low->op == Op::negate && is_signed(low->type) && low->varying && !high->varying)
    limits.push_back({low->args[0], Op::max, moved(Op::add, unary(Op::negate, high))});
}

void add_limits(Expr fact, bool holds, std::vector<Limit>& limits) {
  if (fact->op == Op::complement) return add_limits(fact->args[0], !holds, limits);
  if (fact->op == (holds ? Op::bit_and : Op::bit_or))
    for (const Expr part : fact->args) add_limits(part, holds, limits);
  if (fact->op == Op::less || fact->op == Op::less_equal)
    add_limits(fact->args[holds ? 0 : 1], fact->args[holds ? 1 : 0], holds == (fact->op == Op::less), limits);
  if (fact->op == Op::equal && holds)
    for (const int side : {0, 1}) add_limits(fact->args[side], fact->args[1 - side], false, limits);
}

}  // namespace

std::vector<Expr> nodes_of(std::span<const Expr> roots, const Predicate& enter) {
  std::vector<Expr> order;
  std::unordered_set<Expr> seen;
  std::vector<std::pair<Expr, std::size_t>> stack;
  const auto meet = [&](Expr e) {
    if (seen.insert(e).second) stack.emplace_back(e, !enter || enter(e) ? 0 : e->args.size());
  };
  for (const Expr root : roots) {
    for (meet(root); !stack.empty();) {
      auto& [e, next] = stack.back();
      if (next < e->args.size()) {
        meet(e->args[next++]);
      } else {
        order.push_back(e);
        stack.pop_back();
      }
    }
  }
  return order;
}

bool contains(std::span<const Expr> roots, const Predicate& wanted) {
  return std::ranges::any_of(nodes_of(roots), wanted);
}

std::vector<Expr> rewrite(std::span<const Expr> roots, const Rule& rule, const Predicate& enter) {
  std::unordered_map<Expr, Expr> done;
  for (const Expr e : nodes_of(roots, enter)) {
    Node copy = *e;
    if (!enter || enter(e))
      for (Expr& arg : copy.args) arg = done[arg];
    const Expr replacement = rule(e, copy);
    done[e] = replacement != nullptr ? replacement : copy.args == e->args ? e : make(std::move(copy));
  }
  std::vector<Expr> results;
  for (const Expr root : roots) results.push_back(done[root]);
  return results;
}

std::vector<Expr> replace(std::span<const Expr> roots, Expr old, Expr replacement) {
  return rewrite(
      roots, [&](Expr e, const Node&) { return e == old ? replacement : nullptr; },
      [&](Expr e) { return (e->loops & old->loops) == old->loops; });
}

std::vector<Expr> shifted(std::span<const Expr> roots, std::span<const Expr> offsets) {
  const auto count = std::ssize(offsets);
  return rewrite(roots, [&](Expr e, Node copy) -> Expr {
    if (e->op == Op::position) {
      Expr shift = index(0);
      for (Index n = 0; n < count; ++n)
        shift = select(equal(copy.args[0], index(n - count)), offsets[n], shift);
      return add(e, shift);
    }
    if (e->op != Op::load) return nullptr;
    if (std::ssize(copy.args) < count)
      copy.args.insert(copy.args.begin(), count - copy.args.size(), index(0));
    std::transform(offsets.begin(), offsets.end(), copy.args.end() - count, copy.args.end() - count, add);
    return make(std::move(copy));
  });
}

Expr refine(Expr e, std::span<const Expr> facts) {
  if (!e->varying) return e;
  std::vector<Limit> limits;
  for (const Expr fact : facts) add_limits(fact, true, limits);
  if (limits.empty()) return e;
  // A fact about this turn of a loop says nothing about the turns of one that has ended.
  return rewrite(
      e,
      [&](Expr original, const Node& copy) {
        Expr limited = nullptr;
        for (const Limit& limit : limits)
          if (limit.value == original)
            limited = binary(limit.op, limited != nullptr ? limited : make(copy), limit.bound);
        return limited;
      },
      is_no_loop);
}

}  // namespace slope::ir
