#include "codegen/passes/pipeline.hpp"

#include <algorithm>
#include <set>

#include "codegen/analysis/cost.hpp"
#include "codegen/analysis/footprint.hpp"
#include "codegen/analysis/mirror.hpp"
#include "codegen/ir/budget.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/passes/fuse.hpp"
#include "codegen/passes/guard.hpp"
#include "codegen/passes/narrow.hpp"
#include "codegen/passes/share.hpp"
#include "codegen/passes/slide.hpp"

namespace slope::ir {
namespace {

/// Nobody said that NaN is common, so testing for it must be lost in the cost of the body.
constexpr double least_cost_for_nan = 24;

/// One rule for all those that are worth a test. A body that is no dearer than its test gets none.
std::optional<MirrorRule> choose_mirror(const std::vector<Expr>& values) {
  std::optional<MirrorRule> joined;
  const double cost = cost_of(values);
  for (const MirrorRule& rule : find_mirror_values(values)) {
    if (cost < (rule.by_arithmetic ? least_cost_for_nan : cost_of({&rule.when, 1}) + 4)) continue;
    if (!joined) {
      joined = rule;
      continue;
    }
    const Expr when = either(joined->when, rule.when);
    if (is_constant(when) || 4 * cost_of({&when, 1}) > cost) continue;
    for (std::size_t n = 0; n < values.size(); ++n)
      joined->gives[n] = select(joined->when, joined->gives[n], rule.gives[n]);
    joined->when = when;
  }
  return joined;
}

/// A stage is computed as far around the tile as the stages after it read its buffers.
void derive_reaches(Kernel& kernel) {
  for (auto reader = kernel.stages.rbegin(); reader != kernel.stages.rend(); ++reader) {
    for (const Expr e : nodes_of(reader->values)) {
      if (e->op != Op::load) continue;
      for (Stage& writer : kernel.stages) {
        if (std::ranges::count(writer.buffers, e->value) == 0) continue;
        const Expr premise = widen(writer.reach, e->args, reader->reach);
        kernel.premise = premise != nullptr ? both(kernel.premise, premise) : boolean(false);
      }
    }
  }
}

bool is_pointwise(const Kernel& kernel) {
  return is_zero(kernel.margin) &&
         std::ranges::all_of(kernel.sources, [](const Source& source) { return is_zero(source.halo); }) &&
         std::ranges::none_of(kernel.steps, [](const Step& step) { return step.udf->uses_position; });
}

/// The order matters. Fusion comes first, so that the others work across steps. Sharing would hide the centre
/// cells that a mirror value is tested on, and would compute the cells that the test or a stride skips.
/// Guarding comes after those, because they need offsets that still say what they mean. Narrowing comes last,
/// since simplifying would undo it.
Kernel make_kernel(const Group& group, bool fast_math, const Observer& observer) {
  Kernel kernel = fuse(group);
  kernel.fast_math = fast_math;
  // The runtime takes a stride out before it calls a pointwise kernel.
  if (is_pointwise(kernel)) kernel.last_step = 1;
  kernel.is_strided = std::ranges::any_of(group.strides, [](Index stride) { return stride != 1; });
  observer.after("fuse", kernel);

  slide_windows(kernel);
  observer.after("slide", kernel);

  const bool masked = std::ranges::any_of(kernel.stages, [](const Stage& stage) {
    const auto rule = stage.mirror ? stage.mirror : choose_mirror(stage.values);
    return rule && !rule->by_arithmetic;
  });
  if (!masked && !kernel.is_strided) share_between_cells(kernel);
  derive_reaches(kernel);
  observer.after("share", kernel);

  for (Stage& stage : kernel.stages)
    if (!stage.mirror && (kernel.stages.size() == 1 || masked)) stage.mirror = choose_mirror(stage.values);
  observer.after("mirror", kernel);

  guard(kernel);
  observer.after("guard", kernel);

  narrow(kernel);
  observer.after("narrow", kernel);
  return kernel;
}

Group alone(const Udf& udf, std::vector<Index> strides = {}) {
  return {{{&udf, std::vector<int>(udf.inputs.size(), Step::outside)}}, std::move(strides), ""};
}

}  // namespace

std::vector<Kernel> make_kernels(const Program& program, const Observer& observer) {
  std::vector<Kernel> kernels;
  std::set<std::vector<Index>> made;
  const auto add = [&](const Group& group, bool is_fallback) {
    if (std::ranges::any_of(group.steps, [](const Step& step) { return step.udf->identity.empty(); })) return;
    Kernel kernel;
    try {
      // A UDF alone has been kept small enough. Without its fused kernel a chain is only slower.
      const Budget budget(group.steps.size() > 1 ? Budget::usual : 100 * Budget::usual);
      if (!observer.survives(*group.steps.back().udf,
                             [&] { kernel = make_kernel(group, program.fast_math, observer); }))
        return;
    } catch (const OverBudget&) {
      return;
    }
    kernel.is_fallback = is_fallback;
    std::vector<Index> key{kernel.stages.empty() ? 1 : kernel.last_step};
    for (const Step& step : group.steps) {
      key.push_back(step.udf - program.udfs.data());
      key.insert(key.end(), step.sources.begin(), step.sources.end());
    }
    if (made.insert(key).second) kernels.push_back(std::move(kernel));
  };

  // Each UDF has a kernel of its own, for the margins of fused ones and for calls that the source hides.
  for (const Udf& udf : program.udfs) add(alone(udf), udf.swept && !udf.applied);
  const std::vector<Group> groups = find_groups(program);
  for (const Group& group : groups)
    if (group.steps.size() > 1 || !group.strides.empty()) add(group, false);
  for (const Group& group : groups) {
    if (std::ranges::all_of(group.strides, [](Index stride) { return stride == 1; })) continue;
    for (const Step& step : group.steps)
      if (group.steps.size() > 1) add(alone(*step.udf, {0}), true);
  }
  for (const Udf& udf : program.udfs)
    if (program.has_loose_stride && udf.applied && udf.has_body()) add(alone(udf, {0}), true);
  return kernels;
}

}  // namespace slope::ir
