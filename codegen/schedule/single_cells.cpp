#include "codegen/schedule/single_cells.hpp"

#include <algorithm>

#include "codegen/analysis/cost.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/passes/guard.hpp"
#include "codegen/schedule/rows.hpp"

namespace slope::ir {
namespace {

constexpr double dearest_without_branches = 60;

Statement give(bool answer) { return {Do::give, nullptr, {boolean(answer)}}; }
Statement give_up_unless(Expr condition) {
  return branch(intern({Op::complement, Type::boolean, {condition}}), {give(false)});
}

/// The one centre cell that a rule reads, or null.
Expr only_cell(const MirrorRule& rule) {
  std::vector<Expr> roots = rule.gives, cells;
  roots.push_back(rule.when);
  for (const Expr e : nodes_of(roots)) {
    if (e->op == Op::axes || e->op == Op::lookup_extent) return nullptr;
    if (e->op == Op::load) cells.push_back(e);
  }
  return cells.size() == 1 && rule.gives.size() == 1 ? cells[0] : nullptr;
}

}  // namespace

Function halos_of(const Kernel& kernel) {
  const Expr halos = variable(Type::pointer, "halos");
  Block body;
  if (std::ranges::any_of(kernel.steps, [](const Step& step) { return step.udf->needs_optimiser; }))
    body.push_back(give_up_unless(invoke(Type::boolean, "is_optimised", {})));
  if (!is_constant(kernel.premise, 1)) body.push_back(give_up_unless(without_traps(kernel.premise)));
  Index number = 0;
  const auto add = [&](const Halo& halo) {
    for (int n = 0; n < halo.axes(); ++n)
      if (!is_constant(halo.before[n], 0) || !is_constant(halo.after[n], 0))
        body.push_back(call_of(invoke(Type::boolean, "set_halo",
                                      {halos, index(number), index(n - halo.axes()),
                                       without_traps(halo.before[n]), without_traps(halo.after[n])})));
    ++number;
  };
  for (const Source& source : kernel.sources)
    if (source.input != nullptr && !source.window) add(source.halo);
  add(kernel.margin);
  for (const Source& source : kernel.sources) {
    if (!source.window) continue;
    Halo offsets{source.window->first, source.window->widths};
    for (int n = 0; n < offsets.axes(); ++n)
      offsets.after[n] = ir::add(offsets.before[n], ir::add(offsets.after[n], index(-1)));
    add(offsets);
  }
  body.push_back(give(true));
  return {{halos}, std::move(body)};
}

Function mirror_of(const Kernel& kernel) {
  const Expr input = variable(Type::i32, "input"), centre = variable(Type::pointer, "centre"),
             result = variable(Type::pointer, "result");
  Block body;
  for (const MirrorRule& rule : kernel.steps[0].udf->mirror) {
    const Expr cell = only_cell(rule);
    if (cell == nullptr) continue;
    const std::vector<Expr> parts = rebuild(
        std::vector{without_traps(rule.when), without_traps(rule.gives[0])},
        [&](Expr e, const Node&) { return e == cell ? invoke_for(cell->type, "get", {centre}) : nullptr; });
    body.push_back(branch(
        equal(input, integer(Type::i32, cell->value)),
        {branch(parts[0], {call_of(invoke_for(parts[1]->type, "put", {result, parts[1]})), give(true)})}));
  }
  if (!body.empty()) body.push_back(give(false));
  return {{input, centre, result}, std::move(body)};
}

Function sweep_of(const Kernel& kernel, Names& names) {
  if (kernel.stages.size() != 1 || kernel.stages[0].values.size() != 1) return {};
  const Stage& stage = kernel.stages[0];
  if (cost_of(stage.values) > dearest_without_branches ||
      contains(stage.values, [](Expr e) { return e->op == Op::loop || e->op == Op::lookup; }))
    return {};
  Block body;
  const Rows rows(kernel, names, body);
  const Expr n = variable(Type::i64, names.fresh("n")),
             changed = variable(Type::i64, names.fresh("changed"), true);
  const Place place{std::vector(loop_axes(kernel) - 1, index(0)), index(1), multiply(n, of_tile("step", -1))};
  const Expr value = rows.roots_at(stage, place, 1)[0][0];
  const Expr cells = variable(Type::pointer, names.fresh("cells"));
  body.push_back({.what = Do::object, .target = cells, .values = {tile()}, .of = {"SweptRow", value->type}});
  body.push_back({Do::declare, changed, {index(0)}});
  const Expr count = add(changed, method(Type::i64, cells, "update", {place.column, value}));
  body.push_back({Do::loop, n, {index(0), of_tile("shape", -1), index(1)}, {{Do::assign, changed, {count}}}});
  body.push_back(call_of(invoke(Type::boolean, "tally", {tile(), changed})));
  return {{}, std::move(body)};
}

}  // namespace slope::ir
