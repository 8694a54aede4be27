#include "codegen/emit/file.hpp"

#include <algorithm>

#include "codegen/emit/explain.hpp"
#include "codegen/emit/statement.hpp"

namespace slope::emit {
namespace {

void print_function(Printer& out, const std::string& head, const ir::Block& body) {
  out.open(head);
  print_block(out, body);
  out.close();
  out.line();
}

/// Prints what a kernel has besides its rows, and registers it.
class KernelPrinter {
 public:
  KernelPrinter(Printer& out, const ir::Schedule& schedule, std::string name)
      : out_(out),
        schedule_(schedule),
        kernel_(*schedule.kernel),
        udf_(*kernel_.steps.back().udf),
        name_(std::move(name)) {}

  void print() {
    out_.line();
    out_.line("// ", kernel_.name, ": ", describe_path(udf_));
    out_.line("// From ", quote(text(udf_.location.file, ':', udf_.location.line)));
    out_.open("namespace ", name_, "kernel_");
    fields_ = {".name = " + quote(kernel_.name), ".steps = {" + steps() + "}"};
    if (!schedule_.halos.body.empty()) print_halos();
    if (!schedule_.rows.empty()) describe_rows();
    print_cell_loops();
    if (!schedule_.mirror.body.empty()) {
      out_.line("// For the chunks that a sparse file never allocated.");
      print_function(
          out_, "bool mirror([[maybe_unused]] const Tile& tile, int input, const void* centre, void* result)",
          schedule_.mirror.body);
      fields_.emplace_back(".mirror = mirror");
    }
    const ir::Leeway& leeway = schedule_.leeway;
    add_if(!leeway.exact, ".exact = false");
    add_if(leeway.exact && leeway.floating, ".exact = SLOPE_EXACT_MATH");
    add_if(leeway.open_at_nan, ".open_at_nan = true");
    add_if(leeway.chooses_zeros, ".chooses_zeros = true");
    out_.open("[[maybe_unused]] const bool known = add_kernel(Kernel");
    for (const std::string& field : fields_) out_.line(field, ',');
    out_.close(");");
    out_.close("  // namespace " + name_ + "kernel_");
  }

 private:
  template <class... Parts>
  void add_if(bool wanted, const Parts&... parts) {
    if (wanted) fields_.push_back(text(parts...));
  }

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

  std::string windows() const {
    std::vector<std::string> all;
    for (const ir::Source& source : kernel_.sources) {
      if (!source.window) continue;
      std::vector<std::string> axes;
      for (const int axis : source.window->axes) axes.push_back(text(axis));
      all.push_back(text(std::boolalpha, '{', source.window->input, ", ", source.window->op == ir::Op::max,
                         ", ", source.window->keeps_nan, ", {", join(axes), "}}"));
    }
    return join(all);
  }

  void print_halos() {
    print_function(out_, "bool measure([[maybe_unused]] const Tile& tile, [[maybe_unused]] Halo* halos)",
                   schedule_.halos.body);
    std::vector<std::string> uses;
    for (const ir::Source& source : kernel_.sources)
      if (source.input != nullptr && !source.window)
        uses.push_back(text('{', source.input->offset_count, ", ", source.input->axes_needed, '}'));
    fields_.push_back(".inputs = {" + join(uses) + "}");
    add_if(kernel_.has_windows(), ".windows = {", windows(), '}');
    fields_.emplace_back(".halos = measure");
    add_if(std::ranges::any_of(kernel_.steps, [](const ir::Step& step) { return step.udf->uses_position; }),
           ".uses_position = true");
  }

  void describe_rows() {
    const std::string rows = schedule_.rows.size() > 1 ? "SLOPE_WIDEST(" + name_ + ")" : "baseline::" + name_;
    add_if(kernel_.escapes, ".escapes = true");
    add_if(kernel_.stages.size() > 1, ".line_buffered = true");
    add_if(kernel_.stages.back().mirror.has_value(), ".skips_blocks = true");
    add_if(kernel_.spreads_channels, ".spreads_channels = true");
    add_if(schedule_.padding_bytes >= 0, ".padding_bytes = ", schedule_.padding_bytes);
    fields_.insert(fields_.end(),
                   {text(".loop_axes = ", schedule_.loop_axes), text(".lead_axis = ", schedule_.lead_axis),
                    text(".lanes = ", schedule_.lanes)});
    add_if(schedule_.rows_together > 1, ".rows_together = ", schedule_.rows_together);
    fields_.push_back(text(".instructions = ", schedule_.instructions));
    fields_.push_back(".rows = " + rows);
    add_if(kernel_.last_step != 1, ".last_step = ", kernel_.last_step);
    if (!schedule_.has_chunk_loop) return;
    out_.line(
        "// The threads share this rank's chunks. Each tile's inputs are pulled into the cache, halo and "
        "all.");
    out_.open("void chunk_loop(Loop& loop)");
    out_.line("const Rows compute = ", rows, ';');
    out_.line("#pragma omp parallel num_threads(Worker::threads(loop))");
    out_.open("for (Worker worker(loop); worker.next_chunk();)");
    out_.line("while (const Tile* tile = worker.next_tile()) compute(*tile);");
    out_.close();
    out_.close();
    out_.line();
    fields_.emplace_back(".chunk_loop = chunk_loop");
  }

  void print_cell_loops() {
    std::string loops = "flattened<CellLoopsOf<" + udf_.callable;
    for (const char role : udf_.roles) loops += text(", '", role, '\'');
    add_if(schedule_.inlines_scalar, ".scalar = ", loops, ">::apply<false>>");
    add_if(schedule_.inlines_sweep, ".sweep = ", loops, ">::sweep<false>>");
    if (schedule_.sweep.body.empty()) return;
    print_function(out_, "[[SLOPE_KEEPS_SELECTS]] void sweep(const Tile& tile)", schedule_.sweep.body);
    fields_.emplace_back(".sweep = sweep");
    add_if(schedule_.skew > 0, ".skewed = SLOPE_WIDEST(", name_, "skewed)");
    add_if(schedule_.skew > 0, ".skew = ", schedule_.skew);
  }

  Printer& out_;
  const ir::Schedule& schedule_;
  const ir::Kernel& kernel_;
  const ir::Udf& udf_;
  std::string name_;
  /// Of the runtime's `Kernel`, in the order in which it declares them.
  std::vector<std::string> fields_;
};

/// The rows of all kernels for one unit. Those that have no other copy are compiled whatever units are
/// chosen.
void print_unit(Printer& out, std::size_t number, const std::vector<ir::Schedule>& schedules,
                const std::vector<std::string>& names) {
  if (std::ranges::none_of(schedules, [&](const ir::Schedule& one) {
        return number < std::max(one.rows.size(), one.skewed.size());
      }))
    return;
  const std::string unit = ir::units[number].name;
  const auto print_copies = [&](std::size_t copies) {
    for (std::size_t n = 0; n < schedules.size(); ++n) {
      if (schedules[n].rows.size() == copies)
        print_function(out, "void " + names[n] + "(const Tile& tile)", schedules[n].rows[number]);
      if (schedules[n].skewed.size() == copies)
        print_function(out, "void " + names[n] + "skewed(const Tile& tile)", schedules[n].skewed[number]);
    }
  };
  const std::string is_chosen = "#if SLOPE_COMPILES(" + unit + ")";
  out.line();
  if (number > 0) out.line(is_chosen);
  out.line("SLOPE_BEGIN_UNIT(", unit, ')');
  out.line("namespace {");
  if (std::ranges::any_of(schedules, &ir::Schedule::needs_maths))
    out.line("#include <slope/detail/vector_maths.inc>");
  if (number == 0) print_copies(1);
  if (number == 0) out.line(is_chosen);
  print_copies(ir::units.size());
  if (number == 0) out.line("#endif");
  out.line("}  // namespace");
  out.line("SLOPE_END_UNIT(", unit, ')');
  if (number > 0) out.line("#endif");
}

}  // namespace

std::string print_file(const SourceFile& source, const std::vector<ir::Schedule>& schedules,
                       const std::string& output_file) {
  Printer out(output_file);
  out.line("// Generated by slopec from ", quote(source.file),
           ", and compiled in its place. The kernels follow the source.");
  for (const std::string& declaration : source.before) out.line(declaration);
  out.attribute_to(source.file, 1);
  out.verbatim(source.text);
  // Two line ends, in case the source ends in a backslash.
  out.verbatim("\n\n");
  if (schedules.empty()) return out.str();
  out.attribute_to_self();
  for (const std::string& macro : source.macros) out.line("#undef ", macro);
  if (schedules[0].kernel->fast_math) out.line("#include <slope/detail/vector_forms.hpp>");
  out.line("#include <slope/detail/generated.hpp>");
  for (const std::string& declaration : source.after) out.line(declaration);
  out.line();
  out.line("// The UDFs have had their warnings above.");
  for (const char* warning :
       {"type-limits", "tautological-compare", "unused-variable", "shadow", "conversion", "float-equal"})
    out.line("#pragma GCC diagnostic ignored \"-W", warning, '"');
  out.line("#ifdef __clang__  // & avoids a branch.");
  out.line("#pragma clang diagnostic ignored \"-Wbitwise-instead-of-logical\"");
  out.line("#endif");
  out.line();
  out.line("namespace slope::detail::generated {");
  Names taken;
  std::vector<std::string> names;
  names.reserve(schedules.size());
  for (const ir::Schedule& schedule : schedules) names.push_back(taken.fresh(schedule.kernel->name));
  for (std::size_t unit = 0; unit < ir::units.size(); ++unit) print_unit(out, unit, schedules, names);
  out.line();
  out.line("namespace {");
  for (std::size_t n = 0; n < schedules.size(); ++n) KernelPrinter(out, schedules[n], names[n]).print();
  out.line();
  out.line("}  // namespace");
  out.line("}  // namespace slope::detail::generated");
  return out.str();
}

}  // namespace slope::emit
