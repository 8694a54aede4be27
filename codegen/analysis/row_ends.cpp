#include "codegen/analysis/row_ends.hpp"

#include <algorithm>
#include <set>

#include "codegen/analysis/footprint.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

constexpr Index widest_reach = 16;
/// Each copy lies on the stack.
constexpr std::size_t most_copies = 9;

bool reaches_along_rows(const Halo& halo) { return !is_zero(with_axes(halo, 1)); }

bool has_unknown_offset(Expr e) { return e->op == Op::load && !is_fixed_load(e); }

}  // namespace

std::optional<RowReach> row_reach(const Halo& halo) {
  const Halo last = with_axes(halo, 1);
  for (const Expr width : {last.before[0], last.after[0]})
    if (!is_constant(width) || width->value < 0 || width->value > widest_reach) return std::nullopt;
  return RowReach{last.before[0]->value, last.after[0]->value};
}

bool can_pad_rows(const Kernel& kernel) {
  if (kernel.last_step != 1 || kernel.spreads_channels || kernel.inlines_along_rows) return false;
  if (kernel.has_windows()) return false;
  std::size_t copies = 0;
  for (const Stage& stage : kernel.stages) {
    if (!row_reach(stage.reach) || contains(stage.values, has_unknown_offset)) return false;
    copies += rows_to_copy(kernel, stage).size();
  }
  return copies <= most_copies &&
         std::ranges::all_of(kernel.sources,
                             [](const Source& source) { return row_reach(source.halo).has_value(); }) &&
         std::ranges::any_of(kernel.sources, reaches_along_rows, &Source::halo);
}

std::vector<Expr> rows_to_copy(const Kernel& kernel, const Stage& stage) {
  // What cells share is no step's result and has no edge rule, so it is computed past the ends too.
  const bool overruns = stage.step == Step::outside && reaches_along_rows(stage.reach);
  std::vector<Expr> loads;
  std::set<std::pair<Index, std::vector<Index>>> rows;
  for (const Expr e : nodes_of(stage.values)) {
    if (e->op != Op::load || kernel.sources[e->value].input == nullptr) continue;
    if (!overruns && (e->args.empty() || e->args.back()->value == 0)) continue;
    std::vector<Index> row;
    for (std::size_t axis = 0; axis + 1 < e->args.size(); ++axis)
      if (!row.empty() || e->args[axis]->value != 0) row.push_back(e->args[axis]->value);
    if (rows.emplace(e->value, row).second) loads.push_back(e);
  }
  return loads;
}

Index copied_bytes(const Kernel& kernel) {
  Index bytes = 0;
  for (const Stage& stage : kernel.stages)
    for (const Expr load : rows_to_copy(kernel, stage)) bytes += size_of(load->type);
  return bytes;
}

}  // namespace slope::ir
