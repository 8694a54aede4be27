#include "codegen/emit/loop_nest.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "codegen/analysis/cost.hpp"
#include "codegen/analysis/footprint.hpp"
#include "codegen/emit/body.hpp"
#include "codegen/emit/expression.hpp"
#include "codegen/emit/outlets.hpp"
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
        axes_(loop_axes(kernel)) {
    for (const ir::Stage& stage : kernel.stages) ring_axes_ = std::max(ring_axes_, axes_reached(stage.reach));
  }

  void print() {
    declare_inputs();
    declare_results();
    for (const ir::Stage& stage : kernel_.stages) body_.hoist(stage.values);
    const bool buffered = kernel_.stages.size() > 1;
    if (buffered) declare_buffers();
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

  /// Each turn every stage makes one more row, as far ahead of the result as it is needed.
  void print_ring() {
    const int ring = ring_axes_ - 1;
    Expr lead = ir::index(0);
    for (const ir::Stage& stage : kernel_.stages)
      lead = ir::max(lead, ir::add(before(stage, ring), after(stage, ring)));
    body_.open("for (Index turn = ", minus(body_.value(lead)), "; turn < tile.span(", -ring_axes_,
               "); ++turn)");
    for (const ir::Stage& stage : kernel_.stages) {
      out_.line("// ", stage.name);
      if (stage.buffers.empty()) {
        body_.open("if (const Index i", ring, " = turn, n", ring, " = turn / tile.step[", -ring_axes_,
                   "]; turn >= 0 && turn % tile.step[", -ring_axes_, "] == 0)");
        for (int n = ring - 1; n > 0; --n) open_result_loop(n);
      } else {
        const std::string ahead = body_.value(after(stage, ring)), behind = body_.value(before(stage, ring));
        body_.open("if (const Index i", ring, " = ", plus("turn", ahead), "; i", ring, " >= ", minus(behind),
                   ')');
        for (int n = ring - 1; n > 0; --n) {
          const std::string from = minus(body_.value(before(stage, n))), more = body_.value(after(stage, n));
          body_.open("for (Index i", n, " = ", from, "; i", n, " < ",
                     plus(text("tile.span(", -n - 1, ')'), more), "; ++i", n, ')');
        }
      }
      print_row(stage);
      for (int n = ring; n > 0; --n) body_.close();
    }
    body_.close();
  }

  std::string indices(char letter, int count) const {
    std::vector<std::string> all;
    for (int n = count; n > 0; --n) all.push_back(text(letter, n));
    return join(all);
  }

  /// Declares the rows of a stage's buffers, and returns where each of its values goes.
  std::vector<std::string> declare_buffer_rows(const ir::Stage& stage) {
    std::vector<std::string> places;
    for (const int buffer : stage.buffers) {
      const std::string name = names_.fresh(sources_[buffer] + "_row");
      out_.line(stored_type(kernel_.sources[buffer].type), "* const ", name, " = ", sources_[buffer], ".row(",
                indices('i', ring_axes_ - 1), ");");
      places.push_back(name + "[j]");
    }
    return places;
  }

  /// A conveyor overlaps reading, computing and writing best when it gets about eight lines at a time.
  static int conveyed_cells(const ir::Stage& stage) {
    std::uint64_t bytes = 0;
    for (const Expr value : stage.values) bytes += ir::size_of(value->type);
    return std::clamp(static_cast<int>(std::bit_floor(512 / bytes)), std::max(lanes_of(stage), 32),
                      Body::strip);
  }

  /// Compilers interleave vectors in threes and in powers of two. Other groups go through a strip.
  bool stores_directly(const ir::Stage& stage) const {
    return !stage.buffers.empty() || std::ranges::all_of(kernel_.results, [](const ir::Result& result) {
      const auto group = static_cast<std::uint64_t>(interleaved(result));
      return group == 3 || (std::has_single_bit(group) && group <= 16);
    });
  }

  void store(const std::vector<std::string>& places, const std::vector<Expr>& values, bool directly) {
    std::vector<Store> stores;
    for (std::size_t n = 0; n < values.size(); ++n) stores.push_back({places[n], values[n]});
    if (directly) return body_.store_all(stores);
    for (Store& store : stores) {
      const std::string array = names_.fresh("part");
      out_.line("alignas(64) ", stored_type(store.value->type), ' ', array, '[', Body::strip, "];");
      store.place = array + "[j - first]";
    }
    body_.store_all(stores);
    out_.open("for (Index j = first; j < last; ++j)");
    for (std::size_t n = 0; n < values.size(); ++n) out_.line(places[n], " = ", stores[n].place, ';');
    out_.close();
  }

  /// Sets `mirrored` to whether one cell holds a mirror value.
  void print_probe(const ir::Stage& stage, const std::string& column) {
    out_.line("const Index j = ", column, ';');
    const std::string holds = body_.value(stage.mirror->when);
    out_.line("mirrored = SLOPE_SKIPS_MIRROR_VALUES && (", holds, ");");
  }

  /// One cell decides whether a block is worth testing, so dense data pays for little more than that.
  void print_mirror(const ir::Stage& stage, const std::vector<std::string>& places, int block,
                    const std::string& longest) {
    out_.line("// A block of mirror values needs no neighbours.");
    out_.line("bool mirrored = false;");
    body_.open();
    print_probe(stage, "first");
    body_.close();
    body_.open("if (mirrored)");
    out_.line("int others = 0;");
    body_.store_all({{"others |=", ir::cast(ir::Type::i32, ir::opposite(stage.mirror->when))}},
                    " reduction(| : others)");
    body_.open("if (others == 0)");
    store(places, stage.mirror->gives, stores_directly(stage));
    if (stage.buffers.empty()) out_.line("*tile.tally += strips.own_last - strips.own_first;");
    out_.line("continue;");
    body_.close();
    body_.close();
    body_.open("for (; strips.can_grow(", block, ", ", longest, "); last = strips.grow(", block, "))");
    print_probe(stage, "last");
    out_.line("if (mirrored) break;");
    body_.close();
  }

  /// The cells of the narrowest type in the widest vector.
  static int lanes_of(const ir::Stage& stage) {
    int narrowest = 4;
    for (const Expr e : ir::nodes_of(stage.values))
      if (e->varying &&
          (e->type != ir::Type::boolean || e->op == ir::Op::load || std::ranges::count(stage.values, e) > 0))
        narrowest = std::min(narrowest, ir::size_of(e->type));
    return 64 / narrowest;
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
    const std::string first = std::exchange(row.first, "first"), last = std::exchange(row.last, "last");
    body_.start_row(row);
    body_.declare_rows(stage.values);
    std::vector<std::string> places = declare_buffer_rows(stage);
    const int conveyed = row.column == "j" ? conveyed_cells(stage) : Body::strip / 2;
    const Outlets outlets =
        places.empty() ? Outlets(out_, names_, kernel_.results, results_, indices('n', axes_ - 1), conveyed)
                       : Outlets();

    // Compilers end a loop of strided loads with many single cells, so a dear body gets its loads beforehand.
    const double cost = ir::cost_of(stage.values);
    const bool preloads = row.column != "j" && cost > 30;
    const bool has_arrays = preloads || body_.needs_strips(stage.values) || !stores_directly(stage);
    const std::string longest = outlets.longest(has_arrays     ? text(Body::strip)
                                                : stage.mirror ? "4096"
                                                               : "whole_row");
    // Shorter blocks follow the outline of a mask more closely, which pays when each cell is dear.
    const int block = cost > 60 ? Body::strip / 4 : Body::strip;
    const std::string shortest = block <= conveyed ? text(block) : outlets.longest(text(block));
    body_.open("for (Strips<", lanes_of(stage), "> strips(", first, ", ", last, ", ",
               outlets.origin(row.column == "j" ? "tile.start[-1]" : "0"), "); strips.next(",
               stage.mirror ? shortest : longest, ");", outlets.passes(), ')');
    out_.line(stage.mirror ? "" : "const ", "Index first = strips.first, last = strips.last;");
    outlets.start_strip(out_, names_, places);
    if (stage.mirror) print_mirror(stage, places, block, longest);
    if (preloads) body_.preload(stage.values, kernel_.last_step);
    store(places, stage.values, stores_directly(stage));
    body_.close();
  }

  Printer& out_;
  const ir::Kernel& kernel_;
  Names names_;
  std::vector<std::string> sources_, results_;
  Body body_;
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
