#include "codegen/emit/loop_nest.hpp"

#include <algorithm>
#include <utility>

#include "codegen/analysis/cost.hpp"
#include "codegen/analysis/footprint.hpp"
#include "codegen/emit/body.hpp"
#include "codegen/emit/expression.hpp"
#include "codegen/emit/row_loop.hpp"
#include "codegen/emit/row_padding.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/passes/vectorise.hpp"

namespace slope::emit {
namespace {

using ir::Expr;

/// The axes from the first along which a halo reaches, to the last.
int axes_reached(const ir::Halo& halo) {
  int axes = halo.axes();
  while (axes > 0 &&
         ir::is_zero(ir::with_axes({{halo.before[halo.axes() - axes]}, {halo.after[halo.axes() - axes]}}, 1)))
    --axes;
  return axes;
}

std::string plus(const std::string& base, const std::string& more) {
  return more == "0" ? base : base + " + " + more;
}
std::string minus(const std::string& width) { return width == "0" ? width : "-" + width; }

std::vector<std::string> name_sources(const ir::Kernel& kernel, Names& names) {
  std::vector<std::string> sources;
  sources.reserve(kernel.sources.size());
  for (const ir::Source& source : kernel.sources) sources.push_back(names.fresh(source.name));
  return sources;
}

class LoopNest {
 public:
  LoopNest(Printer& out, const ir::Kernel& kernel)
      : out_(out),
        kernel_(kernel),
        sources_(name_sources(kernel, names_)),
        body_(out, names_, kernel, sources_),
        padding_(out, names_, body_, kernel),
        axes_(loop_axes(kernel)) {
    for (const ir::Stage& stage : kernel.stages) ring_axes_ = std::max(ring_axes_, axes_reached(stage.reach));
  }

  void print() {
    declare_inputs();
    declare_results();
    for (const ir::Stage& stage : kernel_.stages) body_.hoist(stage.values);
    const bool buffered = kernel_.stages.size() > 1;
    if (buffered) declare_buffers();
    padding_.declare(sources_);
    const int plain_down_to = buffered ? ring_axes_ : 1;
    for (int n = axes_ - 1; n >= plain_down_to; --n) open_result_loop(n);
    buffered ? print_ring() : print_row(kernel_.stages.back());
    for (int n = axes_ - 1; n >= plain_down_to; --n) body_.close();
  }

  void print_sweep() {
    const ir::Stage& stage = kernel_.stages.front();
    const char* type = stored_type(stage.values[0]->type);
    declare_inputs();
    body_.hoist(stage.values);
    for (int n = axes_ - 1; n > 0; --n) out_.line("const Index i", n, " = 0;");
    body_.start_row({axes_ - 1, 0, "", "", "j", stage.location});
    body_.declare_rows(stage.values);
    const std::string cells = names_.fresh("cells"), changed = names_.fresh("changed");
    out_.line(type, "* const ", cells, " = tile.inputs[0].as<", type, ">();");
    out_.line("const Index step = tile.step[-1], last = tile.shape[-1] * step;");
    out_.line("Index ", changed, " = 0;");
    body_.open("for (Index j = 0; j != last; j += step)");
    const std::string value = body_.value(stage.values[0]);
    out_.line(changed, " += update<", type, ">(", cells, "[j], ", value, ");");
    body_.close();
    out_.line("*tile.tally += ", changed, ';');
  }

 private:
  /// How far a stage reaches along the axis that has `n` others after it.
  Expr before(const ir::Stage& stage, int n) const {
    return ir::without_traps(ir::with_axes(stage.reach, n + 1).before[0]);
  }
  Expr after(const ir::Stage& stage, int n) const {
    return ir::without_traps(ir::with_axes(stage.reach, n + 1).after[0]);
  }

  void declare_inputs() {
    std::vector<bool> read(kernel_.sources.size());
    for (const ir::Stage& stage : kernel_.stages)
      for (const Expr e : ir::nodes_of(stage.values))
        if (e->op == ir::Op::load) read[e->value] = true;
    for (std::size_t n = 0; n < kernel_.sources.size(); ++n)
      if (read[n] && kernel_.sources[n].input != nullptr)
        out_.line("const Cells<const ", stored_type(kernel_.sources[n].type), "> ", sources_[n],
                  "{tile.inputs[", n, "]};");
  }

  void declare_results() {
    for (const ir::Result& result : kernel_.results) {
      results_.push_back(names_.fresh("out"));
      out_.line("const Cells<", stored_type(result.type), "> ", results_.back(), "{tile.outputs[",
                results_.size() - 1, "]};");
    }
    out_.line("const Index width = tile.shape[-1]", kernel_.last_step == 0 ? ", step = tile.step[-1];" : ";");
  }

  void declare_buffers() {
    std::vector<std::string> all;
    const int ring = ring_axes_ - 1;
    for (const ir::Stage& stage : kernel_.stages) {
      for (const int buffer : stage.buffers) {
        // A row is kept from the turn that writes it to the last turn that reads it.
        Expr kept = ir::index(1);
        for (const ir::Stage& reader : kernel_.stages) {
          ir::Halo reads;
          for (const Expr e : ir::nodes_of(reader.values))
            if (e->op == ir::Op::load && e->value == buffer) ir::widen(reads, e->args);
          if (!ir::contains(reader.values,
                            [&](Expr e) { return e->op == ir::Op::load && e->value == buffer; }))
            continue;
          const Expr lead = ir::subtract(after(stage, ring), after(reader, ring));
          kept = ir::max(kept,
                         ir::add(ir::add(lead, ir::without_traps(ir::with_axes(reads, ring_axes_).before[0])),
                                 ir::index(1)));
        }
        std::vector<std::string> befores, afters;
        for (int n = ring - 1; n >= 0; --n) {
          befores.push_back(body_.value(before(stage, n)));
          afters.push_back(body_.value(after(stage, n)));
        }
        const std::string rows = body_.value(kept);
        out_.line("Lines<", stored_type(kernel_.sources[buffer].type), ", ", ring_axes_, "> ",
                  sources_[buffer], "(tile, ", rows, ", {", join(befores), "}, {", join(afters), "});");
        all.push_back(sources_[buffer]);
      }
    }
    out_.line("allocate(", join(all), ");");
  }

  void open_result_loop(int n) {
    body_.open("for (Index n", n, " = 0, i", n, " = 0; n", n, " < tile.shape[", -n - 1, "]; ++n", n, ", i", n,
               " += tile.step[", -n - 1, "])");
  }

  /// Each turn every stage makes one more row, as far ahead of the result along each axis as it is needed. So
  /// the stages that wait for memory alternate closely with those that compute.
  void print_ring() {
    const int ring = ring_axes_ - 1;
    for (int n = ring; n > 0; --n) {
      Expr lead = ir::index(0);
      for (const ir::Stage& stage : kernel_.stages)
        lead = ir::max(lead, ir::add(before(stage, n), after(stage, n)));
      body_.open("for (Index turn", n, " = ", minus(body_.value(lead)), "; turn", n, " < tile.span(", -n - 1,
                 "); ++turn", n, ')');
    }
    for (const ir::Stage& stage : kernel_.stages) {
      out_.line("// ", stage.name);
      open_turn(stage);
      print_row(stage);
      body_.close();
    }
    for (int n = ring; n > 0; --n) body_.close();
  }

  /// Names the row that a stage has in this turn, and tests whether it is wanted.
  void open_turn(const ir::Stage& stage) {
    std::vector<std::string> indices;
    std::string wanted;
    for (int n = ring_axes_ - 1; n > 0; --n) {
      const std::string turn = text("turn", n), step = text("tile.step[", -n - 1, ']');
      indices.push_back(text('i', n, " = ", plus(turn, body_.value(after(stage, n)))));
      wanted += text(wanted.empty() ? "" : " && ", 'i', n, " >= ", minus(body_.value(before(stage, n))));
      if (!stage.buffers.empty()) continue;
      indices.push_back(text('n', n, " = ", step, " == 1 ? ", turn, " : ", turn, " / ", step));
      wanted += text(" && n", n, " * ", step, " == ", turn);
    }
    body_.open("if (const Index ", join(indices), "; ", wanted, ')');
  }

  std::string indices(char letter, int count) const {
    std::vector<std::string> all;
    for (int n = count; n > 0; --n) all.push_back(text(letter, n));
    return join(all);
  }

  std::vector<std::string> declare_buffer_rows(const ir::Stage& stage) {
    std::vector<std::string> rows;
    for (const int buffer : stage.buffers) {
      const std::string name = names_.fresh(sources_[buffer] + "_row");
      out_.line(stored_type(kernel_.sources[buffer].type), "* const ", name, " = ", sources_[buffer], ".row(",
                indices('i', ring_axes_ - 1), ");");
      rows.push_back(name);
    }
    return rows;
  }

  void print_row(const ir::Stage& stage) {
    Row row{axes_ - 1, ring_axes_ - 1, "0", "width", "j", stage.location};
    if (!stage.buffers.empty()) {
      row.first = minus(body_.value(before(stage, 0)));
      row.last = plus(kernel_.last_step == 1   ? "width"
                      : kernel_.last_step == 0 ? "(width - 1) * step + 1"
                                               : text("(width - 1) * ", kernel_.last_step, " + 1"),
                      body_.value(after(stage, 0)));
    } else if (kernel_.last_step != 1) {
      row.column = kernel_.last_step == 0 ? "step * j" : text(kernel_.last_step, " * j");
    }
    padding_.narrow(stage, row);
    const std::string first = std::exchange(row.first, "first"), last = std::exchange(row.last, "last");
    body_.start_row(row);
    body_.declare_rows(stage.values);
    padding_.copy_inputs(stage);
    const std::vector<std::string> buffer_rows = declare_buffer_rows(stage);
    print_row_loop(out_, names_, body_, kernel_, stage,
                   {first, last, row.column, buffer_rows, results_, indices('n', axes_ - 1)});
    padding_.pad(stage, buffer_rows);
  }

  Printer& out_;
  const ir::Kernel& kernel_;
  Names names_;
  std::vector<std::string> sources_, results_;
  Body body_;
  RowPadding padding_;
  /// The axes of the loops, and those of a line buffer, of which the first is the ring.
  int axes_, ring_axes_ = 2;
};

}  // namespace

int loop_axes(const ir::Kernel& kernel) {
  int axes = 1;
  for (const ir::Stage& stage : kernel.stages)
    for (const Expr e : ir::nodes_of(stage.values))
      if (e->op == ir::Op::load) axes = std::max(axes, static_cast<int>(e->args.size()));
  return std::min(axes + 1, 8);
}

void print_loop_nest(Printer& out, const ir::Kernel& kernel) { LoopNest(out, kernel).print(); }

bool sweeps_without_branches(const ir::Kernel& kernel) {
  if (kernel.stages.size() != 1 || kernel.stages[0].values.size() != 1) return false;
  // A dear body gains more from the UDF's own early returns.
  const std::vector<Expr>& values = kernel.stages[0].values;
  return ir::cost_of(values) <= 60 && !ir::contains(values, [](Expr e) {
           return e->op == ir::Op::loop || e->op == ir::Op::resolve || e->op == ir::Op::lookup;
         });
}

void print_sweep(Printer& out, const ir::Kernel& kernel) { LoopNest(out, kernel).print_sweep(); }

}  // namespace slope::emit
