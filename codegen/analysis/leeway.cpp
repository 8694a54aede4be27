#include "codegen/analysis/leeway.hpp"

#include <algorithm>

#include "codegen/analysis/folding.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// The operands of which the sign of a zero can change more than the sign of a zero result. A divisor is not
/// among them, since the runtime sees a division by zero for itself.
std::span<const Expr> signs_shown_by(Expr e) {
  if (e->op == Op::bit_cast || (e->op == Op::call && e->name.ends_with("atan2"))) return e->args;
  if (e->op != Op::call || e->name != "copysign") return {};
  // `round` adds just under a half with the sign of its argument, and then cuts it off again.
  const bool rounds = e->args[0]->range.least > 0.499 && e->args[0]->range.most < 0.5;
  return std::span(e->args).last(rounds ? 0 : 1);
}

bool shows_signs(Expr e) { return !signs_shown_by(e).empty(); }

bool shows_chosen_zero(const Kernel& kernel, const Stage& stage) {
  const auto may_be_chosen = [&](Expr e) {
    const bool buffered = e->op == Op::load && kernel.sources[e->value].input == nullptr;
    return is_floating(e->type) &&
           (e->op == Op::min || e->op == Op::max || e->op == Op::carried || e->op == Op::hidden || buffered);
  };
  std::vector<Expr> shown;
  for (const Expr e : nodes_of(stage.values)) std::ranges::copy(signs_shown_by(e), std::back_inserter(shown));
  return contains(shown, may_be_chosen);
}

}  // namespace

Leeway leeway_of(const Kernel& kernel) {
  Leeway leeway;
  for (const Step& step : kernel.steps) {
    // Of a body that the IR cannot express nothing is known, and a compiler may swap the operands of `fmin`.
    const bool unknown = !step.udf->has_body();
    leeway.floating |= unknown || contains(step.udf->values(), [](Expr e) { return is_floating(e->type); });
    leeway.open_at_nan |= step.udf->sorts || contains(step.udf->values(), shows_signs);
    leeway.chooses_zeros |=
        unknown || step.udf->chooses_zeros || contains(step.udf->values(), subtracts_from_zero);
  }
  const auto shows = [&](const Stage& stage) { return shows_chosen_zero(kernel, stage); };
  leeway.exact = !(kernel.fast_math && leeway.floating) &&
                 !(leeway.chooses_zeros && std::ranges::any_of(kernel.stages, shows));
  return leeway;
}

}  // namespace slope::ir
