#include "codegen/analysis/cost.hpp"

#include <set>

#include "codegen/ir/rewrite.hpp"

namespace slope::ir {

bool is_library_call(Expr e) {
  static const std::set<std::string> instructions{"sqrt",  "fabs", "floor",    "ceil",
                                                  "trunc", "rint", "copysign", "fma"};
  return e->op == Op::call && !instructions.contains(e->name);
}

bool has_vector_form(Expr e) {
  static const std::set<std::string> names{"acos",  "acosh", "asin", "asinh", "atan",  "atan2", "atanh",
                                           "cbrt",  "cos",   "cosh", "erf",   "erfc",  "exp",   "exp2",
                                           "expm1", "hypot", "log",  "log10", "log1p", "log2",  "pow",
                                           "sin",   "sinh",  "tan",  "tanh"};
  return names.contains(e->name);
}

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
    case Op::call: return e->name == "sqrt" ? 10 : 1;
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
    cost += cost_of(loop.first) +
            cost_of(loop.next) *
                (is_constant(loop.count) ? static_cast<double>(loop.count->value) : assumed_turns);
  }
  return cost;
}

}  // namespace slope::ir
