#include "codegen/schedule/schedule.hpp"

#include <algorithm>

#include "codegen/analysis/cost.hpp"
#include "codegen/analysis/footprint.hpp"
#include "codegen/analysis/row_ends.hpp"
#include "codegen/ir/maths.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/schedule/blocking.hpp"
#include "codegen/schedule/hoist.hpp"
#include "codegen/schedule/loop_nest.hpp"
#include "codegen/schedule/rows.hpp"
#include "codegen/schedule/skew.hpp"
#include "codegen/schedule/vectorise.hpp"

namespace slope::ir {
namespace {

/// Hoisting comes last, so that it also moves what vectorising adds, such as a uniform in all lanes.
Block in_vectors(const std::string& name, const Unit& unit, const Observer& observer,
                 const std::function<Block(Names&)>& make_loops) {
  const std::string function = name + " for " + unit.name;
  Names names;
  Block block = make_loops(names);
  observer.after("schedule", function, block);
  block = vectorise(std::move(block), unit);
  observer.after("vectorise", function, block);
  block = hoist(block, names);
  observer.after("hoist", function, block);
  return block;
}

/// Whether each cell of a row finds its neighbours in the same rows.
bool has_regular_rows(const Stage& stage) {
  return !contains(stage.values, [](Expr e) {
    return e->op == Op::load && !e->args.empty() &&
           std::any_of(e->args.begin(), e->args.end() - 1, std::mem_fn(&Node::varying));
  });
}

void add_rows(Schedule& schedule, const Observer& observer) {
  const Kernel& kernel = *schedule.kernel;
  for (const Unit& unit : std::span(units).first(kernel.is_fallback ? 1 : units.size())) {
    schedule.rows.push_back(in_vectors(kernel.name, unit, observer,
                                       [&](Names& names) { return loop_nest(kernel, unit, names); }));
    for (const Stage& stage : kernel.stages) {
      const Blocking blocking = choose_blocking(kernel, stage, unit);
      schedule.lanes = std::max(schedule.lanes, blocking.lanes);
      schedule.rows_together = std::max(schedule.rows_together, blocking.rows);
    }
  }
  schedule.needs_maths = contains(expressions_in(schedule.rows[0]), [](Expr e) {
    return e->op == Op::call && kind_of_function(e->name) == Maths::own;
  });
  for (const Stage& stage : kernel.stages) schedule.instructions += static_cast<Index>(cost_of(stage.values));
  schedule.has_chunk_loop = kernel.last_step == 1 && !kernel.is_fallback && !kernel.escapes;
  schedule.loop_axes = loop_axes(kernel);
  if (!kernel.has_windows() && std::ranges::all_of(kernel.stages, has_regular_rows))
    schedule.lead_axis = lead_axis(kernel);
  if (can_pad_rows(kernel)) schedule.padding_bytes = copied_bytes(kernel);
}

Schedule schedule_of(const Kernel& kernel, const Observer& observer) {
  const Udf& udf = *kernel.steps.back().udf;
  Schedule schedule{.kernel = &kernel, .leeway = leeway_of(kernel)};
  if (udf.path == Path::checked) return schedule;
  if (!kernel.stages.empty()) add_rows(schedule, observer);

  Names names;
  const auto finished = [&](const char* purpose, Function function) {
    if (function.body.empty()) return function;
    function.body = hoist(function.body, names, function.parameters);
    observer.after("hoist", kernel.name + ", " + purpose, function.body, function.parameters);
    return function;
  };
  schedule.halos = finished("halos", halos_of(kernel));
  if (kernel.steps.size() > 1) return schedule;
  if (!kernel.stages.empty()) schedule.mirror = finished("mirror", mirror_of(kernel));
  if (udf.swept) schedule.sweep = finished("sweep", sweep_of(kernel, names));
  const Leeway& leeway = schedule.leeway;
  if (!schedule.sweep.body.empty() && !leeway.open_at_nan && !leeway.chooses_zeros)
    schedule.skew = skew_of(kernel);
  for (const Unit& unit : std::span(units).first(schedule.skew > 0 ? units.size() : 0))
    schedule.skewed.push_back(in_vectors(kernel.name + ", skewed", unit, observer,
                                         [&](Names& own) { return skewed_sweep(kernel, unit, own); }));
  if (schedule.sweep.body.empty() && !udf.callable.empty() && runs_unchecked_cells(udf)) {
    schedule.inlines_scalar = kernel.stages.empty();
    schedule.inlines_sweep = udf.swept;
  }
  return schedule;
}

}  // namespace

std::vector<Schedule> schedule(const std::vector<Kernel>& kernels, const Observer& observer) {
  std::vector<Schedule> schedules;
  for (const Kernel& kernel : kernels)
    observer.survives(*kernel.steps.back().udf, [&] { schedules.push_back(schedule_of(kernel, observer)); });
  return schedules;
}

}  // namespace slope::ir
