#include "codegen/analysis/footprint.hpp"

#include <algorithm>
#include <set>

#include "codegen/analysis/bounds.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/linear.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

using Offsets = std::set<std::vector<Index>>;

/// Unrolls the loops and choices of a read, whose guard is the last of `parts`. False when some offset
/// depends on a uniform or is otherwise known only by its bounds.
bool enumerate(const std::vector<Expr>& parts, Offsets& found, int& budget) {
  if (is_constant(parts.back(), 0)) return true;
  if (--budget < 0) return false;
  const std::span<const Expr> offsets = std::span(parts).first(parts.size() - 1);
  const auto open = std::ranges::find_if(offsets, [](Expr e) { return !is_constant(e); });
  if (open == offsets.end()) {
    std::vector<Index> values;
    for (const Expr offset : offsets) values.push_back(offset->value);
    found.insert(values);
    return true;
  }
  for (const Expr e : nodes_of(offsets, is_no_loop)) {
    if (e->op != Op::counter || !is_constant(e->args[0])) continue;
    for (Index turn = 0; turn < e->args[0]->value; ++turn)
      if (!enumerate(replace(parts, e, index(turn)), found, budget)) return false;
    return true;
  }
  const std::vector<Expr> nodes = nodes_of(*open, is_no_loop);
  const auto choice = std::find_if(nodes.rbegin(), nodes.rend(), [](Expr e) { return e->op == Op::select; });
  return choice != nodes.rend() &&
         enumerate(replace(parts, (*choice)->args[0], boolean(true)), found, budget) &&
         enumerate(replace(parts, (*choice)->args[0], boolean(false)), found, budget);
}

/// The larger, keeping one `max(width, 0)` on the outside where it is easy to read.
Expr larger(Expr a, Expr b) {
  const auto bare = [](Expr e) { return e->op == Op::max && is_constant(e->args[1], 0) ? e->args[0] : e; };
  const Linear difference = Linear(bare(a)).add(Linear(bare(b)), -1);
  const Expr best = difference.terms.empty() ? (difference.constant >= 0 ? a : b) : max(bare(a), bare(b));
  return max(best, index(0));
}

template <class Combine>
Halo combine(const Halo& a, const Halo& b, Combine operation) {
  Halo result = with_axes(a, std::max(a.axes(), b.axes()));
  const Halo other = with_axes(b, result.axes());
  std::ranges::transform(result.before, other.before, result.before.begin(), operation);
  std::ranges::transform(result.after, other.after, result.after.begin(), operation);
  return result;
}

}  // namespace

Halo with_axes(Halo halo, int axes) {
  for (std::vector<Expr>* side : {&halo.before, &halo.after}) {
    side->insert(side->begin(), axes, index(0));
    side->erase(side->begin(), side->end() - axes);
  }
  return halo;
}

Halo widest(const Halo& a, const Halo& b) { return combine(a, b, larger); }
Halo sum(const Halo& a, const Halo& b) { return combine(a, b, add); }

bool is_zero(const Halo& halo) {
  const auto zero = [](Expr e) { return is_constant(e, 0); };
  return std::ranges::all_of(halo.before, zero) && std::ranges::all_of(halo.after, zero);
}

Expr widen(Halo& halo, std::span<const Expr> offsets, const Halo& around) {
  Halo read;
  Premises premises;
  for (const Expr offset : offsets) {
    const Bounds bounds = bounds_of(offset);
    // As that of a loop which only the data ends.
    const auto is_useless = [&](Expr end) {
      return !is_constant(offset) && is_constant(end) && std::abs(end->value) > widest_useful_bound;
    };
    if (!bounds.exist() || is_useless(bounds.least) || is_useless(bounds.most)) return nullptr;
    read.before.push_back(Linear().add(Linear(bounds.least), -1).expr());
    read.after.push_back(bounds.most);
    premises.add(bounds.premises);
  }
  halo = widest(halo, sum(around, read));
  return premises.expr();
}

const Input* derive_footprint(Udf& udf) {
  Premises premises;
  for (Input& input : udf.inputs) {
    if (input.role == Role::cell) input.offsets.emplace(1);
    if (input.role != Role::stencil && input.role != Role::line) continue;
    Offsets found;
    bool exact = true;
    int budget = 20000;
    for (const Read& read : input.reads) {
      const Expr premise = widen(input.halo, read.offsets);
      if (premise == nullptr) return &input;
      premises.add(premise);
      std::vector<Expr> parts = read.offsets;
      parts.push_back(read.guard);
      exact = exact && enumerate(parts, found, budget);
    }
    if (exact) input.offsets.emplace(found.begin(), found.end());
  }
  udf.premise = both(udf.premise, premises.expr());
  return nullptr;
}

bool runs_unchecked_cells(const Udf& udf) {
  for (const Input& input : udf.inputs)
    for (const Read& read : input.reads)
      if (contains(read.offsets, [](Expr e) {
            return e->op == Op::cast && e->varying && is_integer(e->type) && is_floating(e->args[0]->type);
          }))
        return false;
  return udf.path != Path::checked && udf.can_be_inlined && !udf.escapes() && (udf.swept || !udf.has_body());
}

}  // namespace slope::ir
