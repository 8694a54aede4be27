#include "codegen/schedule/loop_nest.hpp"

#include <algorithm>

#include "codegen/analysis/footprint.hpp"
#include "codegen/analysis/row_ends.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/passes/guard.hpp"
#include "codegen/schedule/row_loop.hpp"

namespace slope::ir {
namespace {

/// The axes from the first along which a halo reaches, to the last.
int axes_reached(const Halo& halo) {
  int axes = halo.axes();
  while (axes > 0 && is_constant(halo.before[halo.axes() - axes], 0) &&
         is_constant(halo.after[halo.axes() - axes], 0))
    --axes;
  return axes;
}

// Axes count from the end, so the rows lie along axis -2.
Expr before(const Halo& halo, int axis) { return without_traps(with_axes(halo, -axis).before[0]); }
Expr after(const Halo& halo, int axis) { return without_traps(with_axes(halo, -axis).after[0]); }

class LoopNest {
 public:
  LoopNest(const Kernel& kernel, const Unit& unit, Names& names)
      : kernel_(kernel), nest_{kernel, names, Rows(kernel, names, block_)} {
    for (const Stage& stage : kernel.stages) {
      blockings_.push_back(choose_blocking(kernel, stage, unit));
      rows_in_turn_ = std::max(rows_in_turn_, blockings_.back().rows);
      if (kernel.stages.size() > 1) ring_axes_ = std::max({ring_axes_, axes_reached(stage.reach), 2});
    }
    nest_.rows.buffer_axes = ring_axes_;
  }

  Block run() {
    declare_results();
    if (ring_axes_ > 0) declare_buffers();
    if (can_pad_rows(kernel_)) declare_row_ends();
    const Block loops = result_loops(-loop_axes(kernel_), {});
    block_.insert(block_.end(), loops.begin(), loops.end());
    return std::move(block_);
  }

 private:
  /// The variables of the loops that are open.
  struct Open {
    Place place;
    std::vector<Expr> listed, turns;
  };

  Expr fresh(Type type, const std::string& wish) const { return variable(type, nest_.names.fresh(wish)); }

  void declare_results() {
    for (const Result& result : kernel_.results) {
      const Expr plane = field(Type::pointer, tile(), "outputs", index(std::ssize(nest_.results)));
      block_.push_back({.what = Do::object,
                        .target = nest_.results.emplace_back(fresh(Type::pointer, "out")),
                        .values = {plane},
                        .of = {"Cells", result.type, {lead_axis(kernel_)}}});
    }
  }

  /// A row is kept from the turn that writes it to the last turn that reads it.
  Expr rows_to_keep(const Stage& writer, int buffer) const {
    const int axis = -ring_axes_;
    Expr back = index(0);
    for (const Stage& reader : kernel_.stages) {
      Halo reads;
      bool is_read = false;
      for (const Expr e : nodes_of(reader.values)) {
        if (e->op != Op::load || e->value != buffer) continue;
        widen(reads, e->args);
        is_read = true;
      }
      if (is_read)
        back = max(back,
                   add(subtract(after(writer.reach, axis), after(reader.reach, axis)), before(reads, axis)));
    }
    return add(back, index(axis == -2 ? rows_in_turn_ : 1));
  }

  void declare_buffers() {
    std::vector<Expr> all;
    for (const Stage& stage : kernel_.stages) {
      for (const int buffer : stage.buffers) {
        std::vector<Expr> values{tile(), rows_to_keep(stage, buffer)};
        for (int axis = 1 - ring_axes_; axis < 0; ++axis)
          values.insert(values.end(), {before(stage.reach, axis), after(stage.reach, axis)});
        block_.push_back({.what = Do::object,
                          .target = all.emplace_back(nest_.rows[buffer]),
                          .values = std::move(values),
                          .of = {"Lines", kernel_.sources[buffer].type, {ring_axes_}}});
      }
    }
    block_.push_back(call_of(invoke(Type::boolean, "allocate", std::move(all))));
  }

  void declare_row_ends() {
    const auto add = [&](Index source, const Halo& halo, Index rule) {
      const RowReach reach = row_reach(halo).value_or(RowReach{});
      if (nest_.ends.contains(source) || reach.before + reach.after == 0) return;
      nest_.ends[source] = fresh(Type::pointer, kernel_.sources[source].name + "_ends");
      block_.push_back({.what = Do::object,
                        .target = nest_.ends[source],
                        .values = {tile(), index(rule)},
                        .of = {"RowEnds", kernel_.sources[source].type, {reach.before, reach.after}}});
    };
    const Index inputs = std::ranges::count_if(kernel_.sources, &Source::input);
    for (const Stage& stage : kernel_.stages) {
      for (const Expr load : rows_to_copy(kernel_, stage))
        add(load->value, kernel_.sources[load->value].halo, load->value);
      for (const int buffer : stage.buffers)
        if (stage.step != Step::outside) add(buffer, stage.reach, inputs + stage.step);
    }
  }

  /// A loop over the rows, or planes, from `first` to `stop`: of the results if `listed`, or else of a
  /// buffer.
  Statement loop_over(int axis, Expr first, Expr stop, bool listed, int rows, Open open,
                      const std::function<Block(const Open&)>& body) const {
    const Expr n = fresh(Type::i64, text(listed ? 'n' : 'i', -axis - 1)), step = of_tile("step", axis);
    // Rows that are a step apart share nothing, and go one by one.
    const Expr together = listed ? select(equal(step, index(1)), index(rows), index(1)) : index(rows);
    open.listed.push_back(n);
    open.place.indices.push_back(listed ? multiply(n, step) : n);
    if (rows > 1) open.place.wanted_rows = min(together, subtract(stop, n));
    return {Do::loop, n, {first, stop, together}, body(open)};
  }

  /// Along the axes that no ring has.
  Block result_loops(int axis, const Open& open) {
    if (-axis == ring_axes_) return turn_loops(axis, open);
    if (axis == -1) return row_loop(nest_, kernel_.stages[0], blockings_[0], open.place, open.listed);
    return {loop_over(axis, index(0), of_tile("shape", axis), true, axis == -2 ? blockings_[0].rows : 1, open,
                      [&](const Open& inner) { return result_loops(axis + 1, inner); })};
  }

  Block turn_loops(int axis, Open open) {
    Block stages;
    for (std::size_t n = 0; axis == -1 && n < kernel_.stages.size(); ++n) {
      stages.push_back(stage_loops(n, -ring_axes_, open)[0]);
      stages.back().note = kernel_.stages[n].name;
    }
    if (axis == -1) return stages;
    Expr lead = index(0);
    for (const Stage& stage : kernel_.stages)
      lead = max(lead, add(before(stage.reach, axis), after(stage.reach, axis)));
    const Expr turn = open.turns.emplace_back(fresh(Type::i64, text("turn", -axis - 1)));
    return {{Do::loop,
             turn,
             {unary(Op::negate, lead), span(axis), turn_length(axis)},
             turn_loops(axis + 1, open)}};
  }

  static Expr span(int axis) { return method(Type::i64, tile(), "span", {index(axis)}); }
  Expr turn_length(int axis) const { return index(axis == -2 ? rows_in_turn_ : 1); }

  /// Over the rows that a stage has in this turn, which may be none.
  Block stage_loops(std::size_t n, int axis, const Open& open) {
    const Stage& stage = kernel_.stages[n];
    if (axis == -1) return row_loop(nest_, stage, blockings_[n], open.place, open.listed);
    const Expr turn = open.turns[axis + ring_axes_], ahead = after(stage.reach, axis);
    Expr first = max(add(turn, ahead), unary(Op::negate, before(stage.reach, axis)));
    Expr stop = add(min(add(turn, turn_length(axis)), span(axis)), ahead);
    for (Expr* end : {&first, &stop})
      if (stage.buffers.empty()) *end = invoke(Type::i64, "listed", {tile(), index(axis), *end});
    return {loop_over(axis, first, stop, stage.buffers.empty(), axis == -2 ? blockings_[n].rows : 1, open,
                      [&](const Open& inner) { return stage_loops(n, axis + 1, inner); })};
  }

  const Kernel& kernel_;
  Block block_;
  Nest nest_;
  std::vector<Blocking> blockings_;
  /// The axes of a line buffer, of which the first is the ring; 0 where there is none.
  int ring_axes_ = 0, rows_in_turn_ = 1;
};

}  // namespace

Block loop_nest(const Kernel& kernel, const Unit& unit, Names& names) {
  return LoopNest(kernel, unit, names).run();
}

}  // namespace slope::ir
