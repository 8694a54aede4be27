#include "codegen/analysis/mirror.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "codegen/analysis/cost.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// Each candidate costs a rewrite of the whole body.
constexpr std::size_t most_candidates = 16;

/// The comparison that a node decides by.
Expr condition_in(Expr e) {
  if (e->op == Op::min) return less(e->args[1], e->args[0]);
  if (e->op == Op::max) return less(e->args[0], e->args[1]);
  return e->type == Type::boolean && e->op != Op::complement ? e : nullptr;
}

/// The conditions that read centre cells and uniforms alone, and are cheap to test. Outer ones come first.
std::vector<Expr> candidates(const std::vector<Expr>& nodes) {
  std::unordered_map<Expr, bool> local;
  std::vector<Expr> found;
  for (const Expr e : nodes) {
    local[e] = is_invariant(e) || is_centre(e) ||
               (e->op >= Op::cast && std::ranges::all_of(e->args, [&](Expr arg) { return local[arg]; }));
    const Expr condition =
        local[e] && e->varying && found.size() < most_candidates ? condition_in(e) : nullptr;
    if (condition != nullptr && condition->varying && cost_of({&condition, 1}) <= 8 &&
        std::ranges::count(found, condition) == 0)
      found.push_back(condition);
  }
  std::ranges::reverse(found);
  return found;
}

bool tells_nans_apart(Expr e) {
  return (e->op == Op::bit_cast && is_floating(e->args[0]->type)) ||
         (e->op == Op::call && e->name == "copysign");
}

std::vector<Expr> assuming(std::span<const Expr> values, Expr condition, bool holds) {
  // Among floating numbers 0 equals -0, so only a NaN or an integer can be put in the centre's place.
  Expr centre = nullptr, known = nullptr;
  if (holds && condition->op == Op::unordered && condition->args[0] == condition->args[1] &&
      !contains(values, tells_nans_apart)) {
    centre = condition->args[0];
    known = real(centre->type, NAN);
  } else if (holds && condition->op == Op::equal && is_integer(condition->args[0]->type) &&
             is_constant(condition->args[1])) {
    centre = condition->args[0];
    known = condition->args[1];
  }
  return rewrite(values, [&](Expr e, const Node& copy) -> Expr {
    if (e == centre) return known;
    if (e == condition) return boolean(holds);
    // What passes a comparison is not NaN.
    if (holds && condition->op >= Op::equal && condition->op <= Op::less_equal && e->op == Op::unordered &&
        std::ranges::all_of(e->args, [&](Expr arg) { return std::ranges::count(condition->args, arg) > 0; }))
      return boolean(false);
    return (e->op == Op::min || e->op == Op::max) && condition_in(e) == condition ? copy.args[holds ? 1 : 0]
                                                                                  : nullptr;
  });
}

bool needs_no_work(Expr e) { return is_invariant(e) || is_centre(e->op == Op::cast ? e->args[0] : e); }

/// Also a choice between such values by the centre alone, as a second early return leaves.
bool needs_little_work(Expr e) {
  if (e->op != Op::select) return needs_no_work(e);
  const bool by_centre = !contains(
      e->args[0], [](Expr part) { return part->varying && part->op < Op::cast && !is_centre(part); });
  return by_centre && cost_of({&e, 1}) <= 8 && needs_little_work(e->args[1]) && needs_little_work(e->args[2]);
}

/// Whether every cell that `narrow` covers is one that `wide` covers.
bool implies(Expr narrow, Expr wide) {
  const bool negated = narrow->op == Op::complement;
  return is_constant(assuming({&wide, 1}, negated ? narrow->args[0] : narrow, !negated)[0], 1);
}

}  // namespace

bool is_centre(Expr e) {
  return e->op == Op::load &&
         std::ranges::all_of(e->args, [](Expr offset) { return is_constant(offset, 0); });
}

std::vector<MirrorRule> find_mirror_values(std::span<const Expr> values) {
  std::vector<MirrorRule> rules;
  if (std::ranges::all_of(values, needs_no_work)) return rules;
  const auto attempt = [&](Expr condition, bool holds, bool by_arithmetic) {
    const Expr when = holds ? condition : opposite(condition);
    if (!when->varying ||
        std::ranges::any_of(rules, [&](const MirrorRule& rule) { return implies(when, rule.when); }))
      return;
    std::vector<Expr> gives = assuming(values, condition, holds);
    if (std::ranges::all_of(gives, rules.empty() ? needs_no_work : needs_little_work))
      rules.push_back({when, std::move(gives), by_arithmetic});
  };
  const std::vector<Expr> nodes = nodes_of(values);
  // The second round finds the rules that only hold behind another.
  for (int round = 0; round < 2 && (round == 0 || !rules.empty()); ++round)
    for (const Expr condition : candidates(nodes))
      for (const bool holds : {false, true}) attempt(condition, holds, false);
  for (const Expr e : nodes) {
    if (!is_centre(e)) continue;
    if (is_integer(e->type)) attempt(equal(e, integer(e->type, 0)), true, false);
    if (is_floating(e->type)) attempt(is_nan(e), true, true);
  }
  // By hand, because Clang warns of the temporary buffer in the library's stable_partition.
  std::vector<MirrorRule> ordered;
  for (const bool by_arithmetic : {false, true})
    for (const MirrorRule& rule : rules)
      if (rule.by_arithmetic == by_arithmetic) ordered.push_back(rule);
  return ordered;
}

}  // namespace slope::ir
