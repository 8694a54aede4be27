#include "codegen/ir/rewrite.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "codegen/ir/budget.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/range.hpp"

namespace slope::ir {
namespace {

/// A value, and a min or max to apply to it.
struct Limit {
  Expr value;
  Op op;
  Expr bound;
};

/// Collects the limits that facts set.
struct Limits {
  /// `value` does not lie beyond `bound`: above it for `Op::min`, and below it for `Op::max`.
  void add(Expr value, Op op, Expr bound) {
    if (!value->varying || (bound->varying && !by_cells)) return;
    all.push_back({value, op, bound});
    if (value->op < Op::cast || all.size() > most_limits) return;
    const Expr a = value->args[0];
    if (op == Op::min && ((value->op == Op::max && value->value == 1) || value->name == "fabs")) {
      add(a, Op::min, bound);
      add(a, Op::max, unary(Op::negate, bound));
    } else if (value->op == (op == Op::min ? Op::max : Op::min) && is_integer(value->type)) {
      for (const Expr part : value->args) add(part, op, bound);
    } else if (is_exact_cast(value) && is_floating(a->type)) {
      add(a, op, cast(a->type, bound));
    }
  }

  /// `low <= high` holds, strictly or not.
  void add_order(Expr low, Expr high, bool strictly) {
    const auto moved = [&](Op op, Expr e) {
      return strictly && is_integer(e->type) ? binary(op, e, integer(e->type, 1)) : e;
    };
    add(low, Op::min, moved(Op::subtract, high));
    add(high, Op::max, moved(Op::add, low));
  }

  void add_fact(Expr fact) {
    const bool holds = fact->op != Op::complement;
    const Expr test = holds ? fact : fact->args[0];
    if (test->op == Op::less || test->op == Op::less_equal)
      add_order(test->args[holds ? 0 : 1], test->args[holds ? 1 : 0], holds == (test->op == Op::less));
    if (test->op == Op::equal && holds)
      for (const int side : {0, 1}) add_order(test->args[side], test->args[1 - side], false);
  }

  static constexpr std::size_t most_limits = 1024;
  bool by_cells;
  std::vector<Limit> all = {};
};

}  // namespace

std::vector<Expr> nodes_of(std::span<const Expr> roots, const Predicate& enter) {
  std::vector<Expr> order;
  std::unordered_set<Expr> seen;
  std::vector<std::pair<Expr, std::size_t>> stack;
  const auto meet = [&](Expr e) {
    Budget::spend();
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

std::vector<Expr> rebuild(std::span<const Expr> roots, const Rule& rule) {
  return rewrite(roots, [&](Expr e, const Node& copy) {
    const Expr replacement = rule(e, copy);
    return replacement != nullptr ? replacement : intern(copy);
  });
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

Expr refine(Expr e, std::span<const Expr> facts, bool by_cells) {
  if (!e->varying) return e;
  Limits limits{by_cells};
  for (const Expr fact : conjuncts_of(facts)) limits.add_fact(fact);
  if (limits.all.empty()) return e;
  // A fact about this turn of a loop says nothing about the turns of one that has ended.
  return rewrite(
      e,
      [&](Expr original, const Node& copy) {
        Expr limited = nullptr;
        for (const Limit& limit : limits.all)
          if (limit.value == original)
            limited = binary(limit.op, limited != nullptr ? limited : make(copy), limit.bound);
        return limited;
      },
      is_no_loop);
}

Expr refined_arm(Expr choice, bool first) {
  const Expr fact = first ? choice->args[0] : opposite(choice->args[0]);
  return refine(choice->args[first ? 1 : 2], {&fact, 1});
}

std::vector<Expr> conjuncts_of(std::span<const Expr> conditions) {
  std::vector<Expr> parts, open(conditions.rbegin(), conditions.rend());
  for (std::unordered_set<Expr> seen; !open.empty();) {
    Budget::spend();
    const Expr e = open.back();
    open.pop_back();
    if (!seen.insert(e).second || is_constant(e, 1)) continue;
    if (e->op == Op::bit_and)
      open.insert(open.end(), {e->args[1], e->args[0]});
    else if (e->op == Op::complement && e->args[0]->op == Op::bit_or)
      open.insert(open.end(), {opposite(e->args[0]->args[1]), opposite(e->args[0]->args[0])});
    else
      parts.push_back(e);
  }
  return parts;
}

}  // namespace slope::ir
