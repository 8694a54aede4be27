#include "codegen/emit/file.hpp"

#include <algorithm>

#include "codegen/analysis/footprint.hpp"
#include "codegen/analysis/leeway.hpp"
#include "codegen/analysis/row_ends.hpp"
#include "codegen/emit/body.hpp"
#include "codegen/emit/explain.hpp"
#include "codegen/emit/loop_nest.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/passes/vectorise.hpp"

namespace slope::emit {
namespace {

using ir::Expr;

class KernelPrinter {
 public:
  KernelPrinter(Printer& out, const ir::Kernel& kernel, std::string name)
      : out_(out), kernel_(kernel), udf_(*kernel.steps.back().udf), name_(std::move(name)) {}

  void print() {
    out_.line();
    out_.line("// ", kernel_.name, ": ", describe_path(udf_));
    out_.open("namespace ", name_);
    fields_ = {".name = " + quote(kernel_.name), ".steps = {" + steps() + "}"};
    if (udf_.path != ir::Path::checked) print_halos();
    if (!kernel_.stages.empty()) print_rows();
    if (kernel_.steps.size() == 1 && udf_.path != ir::Path::checked) add_cell_loops();
    if (kernel_.steps.size() == 1 && !kernel_.stages.empty()) print_mirror();
    add_leeway();
    out_.open("[[maybe_unused]] const bool known = add_kernel(Kernel");
    for (const std::string& field : fields_) out_.line(field, ',');
    out_.close(");");
    out_.close("  // namespace " + name_);
  }

 private:
  std::string steps() const {
    std::vector<std::string> all;
    for (const ir::Step& step : kernel_.steps) {
      std::vector<std::string> sources, sizes;
      for (const int source : step.sources)
        sources.push_back(source == ir::Step::outside ? "Step::outside" : text(source));
      for (const ir::Index size : step.udf->uniform_sizes) sizes.push_back(text(size));
      all.push_back(text("{generated::identity(", step.udf->identity, "), ", quote(step.udf->roles), ", {",
                         join(sources), "}, {", join(sizes), "}}"));
    }
    return join(all);
  }

  void print_halos() {
    Names names;
    Body body(out_, names, kernel_, {});
    std::vector<std::string> uses;
    out_.open("bool measure([[maybe_unused]] const Tile& tile, [[maybe_unused]] Halo* halos)");
    if (std::ranges::any_of(kernel_.steps, [](const ir::Step& step) { return step.udf->needs_optimiser; }))
      out_.line("if (!is_optimised) return false;");
    if (!ir::is_constant(kernel_.premise, 1))
      out_.line("if (!(", body.value(ir::without_traps(kernel_.premise)), ")) return false;");
    const auto print_halo = [&](const ir::Halo& halo) {
      for (int n = 0; n < halo.axes(); ++n) {
        const std::string before = body.value(ir::without_traps(halo.before[n])),
                          after = body.value(ir::without_traps(halo.after[n]));
        const std::string own = text("halos[", uses.size(), ']'), axis = text('[', n - halo.axes(), "] = ");
        if (before != "0" || after != "0")
          out_.line(own, ".before", axis, before, ", ", own, ".after", axis, after, ';');
      }
    };
    for (const ir::Source& source : kernel_.sources) {
      if (source.input == nullptr) break;
      print_halo(source.halo);
      uses.push_back(text('{', source.input->offset_count, ", ", source.input->axes_needed, '}'));
    }
    print_halo(kernel_.margin);
    out_.line("return true;");
    out_.close();
    out_.line();
    fields_.insert(fields_.end(), {".inputs = {" + join(uses) + "}", ".halos = measure"});
    if (std::ranges::any_of(kernel_.steps, [](const ir::Step& step) { return step.udf->uses_position; }))
      fields_.emplace_back(".uses_position = true");
  }

  void print_rows() {
    out_.open("[[gnu::always_inline]] inline void rows(const Tile& tile)");
    print_loop_nest(out_, kernel_);
    out_.close();
    out_.line();
    if (kernel_.escapes) fields_.emplace_back(".escapes = true");
    if (kernel_.stages.size() > 1) fields_.emplace_back(".line_buffered = true");
    if (kernel_.stages.back().mirror) fields_.emplace_back(".skips_blocks = true");
    if (kernel_.spreads_channels) fields_.emplace_back(".spreads_channels = true");
    if (ir::can_pad_rows(kernel_)) fields_.push_back(text(".padding_bytes = ", ir::copied_bytes(kernel_)));
    fields_.insert(fields_.end(),
                   {text(".loop_axes = ", loop_axes(kernel_)),
                    kernel_.is_fallback ? ".rows = Copies<rows>::baseline" : ".rows = widest<rows>()"});
    if (kernel_.last_step != 1) fields_.push_back(text(".last_step = ", kernel_.last_step));
    if (kernel_.last_step != 1 || kernel_.is_fallback || kernel_.escapes) return;
    out_.line(
        "// The threads share this rank's chunks. Each tile's inputs are pulled into the cache, halo and "
        "all.");
    out_.open("void chunk_loop(Loop& loop)");
    out_.line("const Rows compute = widest<rows>();");
    out_.line("#pragma omp parallel num_threads(Worker::threads(loop))");
    out_.open("for (Worker worker(loop); worker.next_chunk();)");
    out_.line("while (const Tile* tile = worker.next_tile()) compute(*tile);");
    out_.close();
    out_.close();
    out_.line();
    fields_.emplace_back(".chunk_loop = chunk_loop");
  }

  /// The loops that go cell by cell, most of which are the user's function, inlined into unchecked rows.
  void add_cell_loops() {
    if (udf_.swept && sweeps_without_branches(kernel_)) {
      out_.open("[[gnu::always_inline]] inline void sweep(const Tile& tile)");
      print_sweep(out_, kernel_);
      out_.close();
      out_.line();
      return fields_.push_back(".sweep = Copies<sweep>::baseline");
    }
    if (udf_.callable.empty() || !ir::runs_unchecked_cells(udf_)) return;
    std::string loops = "flattened<CellLoopsOf<" + udf_.callable;
    for (const char role : udf_.roles) loops += text(", '", role, '\'');
    if (kernel_.stages.empty()) fields_.push_back(".scalar = " + loops + ">::apply<false>>");
    if (udf_.swept) fields_.push_back(".sweep = " + loops + ">::sweep<false>>");
  }

  /// The one centre cell that a rule reads, or null.
  static Expr only_cell(const ir::MirrorRule& rule) {
    std::vector<Expr> roots = rule.gives, cells;
    roots.push_back(rule.when);
    for (const Expr e : ir::nodes_of(roots)) {
      if (e->op == ir::Op::axes || e->op == ir::Op::lookup_extent) return nullptr;
      if (e->op == ir::Op::load) cells.push_back(e);
    }
    return cells.size() == 1 && rule.gives.size() == 1 ? cells[0] : nullptr;
  }

  void print_mirror() {
    if (std::ranges::none_of(udf_.mirror, only_cell)) return;
    Names names;
    Body body(out_, names, kernel_, {});
    out_.line("// For the chunks that a sparse file never allocated.");
    out_.open("bool mirror([[maybe_unused]] const Tile& tile, int input, const void* centre, void* result)");
    for (const ir::MirrorRule& rule : udf_.mirror) {
      const Expr cell = only_cell(rule);
      if (cell == nullptr) continue;
      body.open("if (input == ", cell->value, ')');
      body.name(cell, text("fetch<", ir::spelling(cell->type), ">(bytes(centre), 0, ",
                           ir::size_of(cell->type), ')'));
      const std::string when = body.value(ir::without_traps(rule.when)),
                        gives = body.value(ir::without_traps(rule.gives[0]));
      out_.line("*static_cast<", ir::spelling(rule.gives[0]->type), "*>(result) = ", gives, ';');
      out_.line("if (", when, ") return true;");
      body.close();
    }
    out_.line("return false;");
    out_.close();
    out_.line();
    fields_.emplace_back(".mirror = mirror");
  }

  void add_leeway() {
    const ir::Leeway leeway = ir::leeway_of(kernel_);
    if (!leeway.exact) fields_.emplace_back(".exact = false");
    if (leeway.exact && leeway.floating) fields_.emplace_back(".exact = SLOPE_EXACT_MATH");
    if (leeway.open_at_nan) fields_.emplace_back(".open_at_nan = true");
    if (leeway.chooses_zeros) fields_.emplace_back(".chooses_zeros = true");
  }

  Printer& out_;
  const ir::Kernel& kernel_;
  const ir::Udf& udf_;
  std::string name_;
  /// Of the runtime's `Kernel`, in the order in which it declares them.
  std::vector<std::string> fields_;
};

}  // namespace

std::string print_file(const SourceFile& source, const std::vector<ir::Kernel>& kernels,
                       const std::string& output_file) {
  Printer out(output_file);
  out.line("// Generated by slopec from ", quote(source.file),
           ", and compiled in its place. The kernels follow the source.");
  for (const std::string& declaration : source.before) out.line(declaration);
  out.attribute_to(source.file, 1);
  out.verbatim(source.text);
  // Two line ends, in case the source ends in a backslash.
  out.verbatim("\n\n");
  if (kernels.empty()) return out.str();
  out.attribute_to_self();
  for (const std::string& macro : source.macros) out.line("#undef ", macro);
  out.line("#include <slope/detail/generated.hpp>");
  if (kernels[0].fast_math) out.line("#include <slope/detail/vector_math.hpp>");
  for (const std::string& declaration : source.after) out.line(declaration);
  out.line();
  out.line("// The UDFs have had their warnings above.");
  for (const char* warning :
       {"type-limits", "tautological-compare", "unused-variable", "shadow", "conversion", "float-equal"})
    out.line("#pragma GCC diagnostic ignored \"-W", warning, '"');
  out.line("#ifdef __clang__  // The narrowest vector unit lacks some instructions, and & avoids a branch.");
  out.line("#pragma clang diagnostic ignored \"-Wpass-failed\"");
  out.line("#pragma clang diagnostic ignored \"-Wbitwise-instead-of-logical\"");
  out.line("#endif");
  out.line();
  out.line("namespace slope::detail::generated {");
  out.line("namespace {");
  Names names;
  for (const ir::Kernel& kernel : kernels)
    KernelPrinter(out, kernel, names.fresh(kernel.name + "_kernel")).print();
  out.line();
  out.line("}  // namespace");
  out.line("}  // namespace slope::detail::generated");
  return out.str();
}

}  // namespace slope::emit
