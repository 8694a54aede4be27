#include "codegen/analysis/cost.hpp"

#include <algorithm>

#include "codegen/ir/maths.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {

double own_cost(Expr e) {
  if (!e->varying) return 0;
  if (is_library_call(e)) return 100;
  switch (e->op) {
    case Op::loop:
    case Op::result:
    case Op::carried: return 0;
    case Op::lookup:
    case Op::element:
    case Op::fetch: return 16;
    case Op::divide:
    case Op::remainder: return 8;
    case Op::call: return e->name == "sqrt" ? 10 : std::max(1, cost_of_own_function(e->name));
    default: return 1;
  }
}

double cost_of(std::span<const Expr> values) {
  constexpr double assumed_turns = 7;
  double cost = 0;
  for (const Expr e : nodes_of(values, [](Expr e) { return e->op != Op::loop; })) {
    cost += own_cost(e);
    if (e->op != Op::loop) continue;
    const LoopParts loop(e);
    cost += cost_of(loop.first) + cost_of(loop.next) * (is_constant(loop.count) && is_constant(loop.alive)
                                                            ? static_cast<double>(loop.count->value)
                                                            : assumed_turns);
  }
  return cost;
}

}  // namespace slope::ir
