#include "codegen/passes/slide.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "codegen/ir/linear.hpp"
#include "codegen/ir/loop.hpp"
#include "codegen/ir/range.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// Up to this many cells, a kernel's own loads are faster.
constexpr Index largest_plain_box = 32;

/// How the best so far meets the next cell.
struct Choice {
  /// `max(best, x)`, `max(x, best)` and `fmax`, which differ only in floating numbers.
  enum class Form { keeps_best, keeps_cell, skips_nan };

  Op op;
  Form form;
  bool operator==(const Choice&) const = default;

  Expr of(Expr best, Expr cell) const {
    if (form == Form::skips_nan) return select(is_nan(cell), best, binary(op, cell, best));
    return form == Form::keeps_best ? binary(op, best, cell) : binary(op, cell, best);
  }
};

/// The extreme of `start` and of a box of cells.
struct Search {
  Expr start;
  Choice choice;
  /// The load at the box's first corner, the box's widths, and its axes from the fastest to the slowest.
  Expr corner;
  std::vector<Expr> widths;
  std::vector<int> axes = {};
};

/// The load that `e` is, perhaps as a wider integer.
Expr cell_in(Expr e) {
  if (is_exact_cast(e) && is_integer(e->type)) e = e->args[0];
  return e->op == Op::load && !e->args.empty() && std::ranges::none_of(e->args, &Node::varying) ? e : nullptr;
}

struct Link {
  Expr best, cell;
  Choice choice;
};

/// The ways in which `e` can be read as one step of a search.
std::vector<Link> links_of(Expr e) {
  const bool skips_nan = e->op == Op::select &&
                         e->args[0] == is_nan(e->args[2]->args.empty() ? e : e->args[2]->args[0]) &&
                         e->args[2]->args.size() == 2 && e->args[2]->args[1] == e->args[1];
  const Expr step = skips_nan ? e->args[2] : e;
  std::vector<Link> links;
  for (int side = 1; side >= 0 && (step->op == Op::min || step->op == Op::max); --side) {
    const auto form = skips_nan                            ? Choice::Form::skips_nan
                      : side == 1 || !is_floating(e->type) ? Choice::Form::keeps_best
                                                           : Choice::Form::keeps_cell;
    if (const Expr cell = cell_in(step->args[side]))
      links.push_back({step->args[1 - side], cell, {step->op, form}});
  }
  return links;
}

/// Offsets are `int`s that do not wrap, or else the UDF's premise fails.
Linear offset_sum(Expr offset) { return Linear::modular(cast(Type::i32, offset)); }

/// The box that `cells` go through, one axis within the other.
std::optional<Search> box_of(const std::vector<Expr>& cells, Expr start, Choice choice) {
  const std::size_t axes = cells[0]->args.size();
  std::vector<std::vector<Index>> places;
  for (const Expr cell : cells) {
    if (cell->value != cells[0]->value || cell->args.size() != axes) return std::nullopt;
    std::vector<Index>& place = places.emplace_back();
    for (std::size_t axis = 0; axis < axes; ++axis) {
      const Linear distance = offset_sum(cell->args[axis]).add(offset_sum(cells[0]->args[axis]), -1);
      if (!distance.terms.empty()) return std::nullopt;
      place.push_back(static_cast<std::int32_t>(distance.constant));
    }
  }
  Search search{start, choice, cells[0], std::vector(axes, index(1))};
  std::size_t inner = 1;
  while (inner < places.size()) {
    const auto axis = static_cast<std::size_t>(std::ranges::find(places[inner], 1) - places[inner].begin());
    if (axis == axes || !is_constant(search.widths[axis], 1) || places.back()[axis] < 1) return std::nullopt;
    const auto width = static_cast<std::size_t>(places.back()[axis]) + 1;
    for (std::size_t n = inner; n < inner * width; ++n) {
      if (n == places.size()) return std::nullopt;
      std::vector<Index> wanted = places[n - inner];
      ++wanted[axis];
      if (places[n] != wanted) return std::nullopt;
    }
    search.widths[axis] = index(static_cast<Index>(width));
    search.axes.push_back(static_cast<int>(axis) - static_cast<int>(axes));
    inner *= width;
  }
  return search;
}

std::optional<Search> unrolled_search(Expr e) {
  for (const Link& last : links_of(e)) {
    std::vector<Expr> cells{last.cell};
    Expr start = last.best, later_start = e;
    for (bool goes_on = true; goes_on;) {
      const std::vector<Link> links = links_of(start);
      const auto link = std::ranges::find(links, last.choice, &Link::choice);
      goes_on = link != links.end();
      if (!goes_on) continue;
      cells.insert(cells.begin(), link->cell);
      later_start = std::exchange(start, link->best);
    }
    if (auto search = box_of(cells, start, last.choice)) return search;
    // The start may be the first cell itself, or stand in the place of one.
    if (cells.size() > 1)
      if (auto search = box_of({cells.begin() + 1, cells.end()}, later_start, last.choice)) return search;
    if (cell_in(start) == nullptr) continue;
    cells.insert(cells.begin(), cell_in(start));
    if (auto search = box_of(cells, start, last.choice)) return search;
  }
  return std::nullopt;
}

std::optional<Search> search_in(Expr e) {
  if (e->op != Op::result) return unrolled_search(e);
  const LoopParts loop(e->args[0]);
  const int depth = static_cast<int>(e->args[0]->value);
  std::optional<Search> search = is_constant(loop.alive, 1) ? search_in(loop.next[e->slot]) : std::nullopt;
  if (!search || search->start != LoopBuilder::carried(depth, e->slot, e->type, true) ||
      std::ranges::any_of(search->widths, [&](Expr width) { return depends_on_loop(width, depth); }))
    return std::nullopt;
  const auto is_moved = [&](Expr offset) { return depends_on_loop(offset, depth); };
  const std::vector<Expr>& offsets = search->corner->args;
  if (std::ranges::count_if(offsets, is_moved) != 1) return std::nullopt;
  const auto axis = std::ranges::find_if(offsets, is_moved) - offsets.begin();
  const Expr turn = LoopBuilder::counter(depth, loop.count);
  Linear rest = offset_sum(offsets[axis]);
  if (rest.take(turn) != 1 || is_moved(rest.expr()) || !is_constant(search->widths[axis], 1))
    return std::nullopt;
  search->widths[axis] = select(loop.guard, max(loop.count, index(0)), index(0));
  search->axes.push_back(static_cast<int>(axis - std::ssize(offsets)));
  search->corner = replace(search->corner, turn, index(0));
  search->start = loop.first[e->slot];
  return search;
}

bool is_worth_a_window(const Search& search) {
  Index cells = 1;
  for (const Expr width : search.widths) cells *= is_constant(width) ? width->value : largest_plain_box + 1;
  return cells > largest_plain_box && search.corner->op == Op::load &&
         std::ranges::all_of(search.widths, is_invariant) &&
         std::ranges::all_of(search.corner->args, is_invariant);
}

/// The outermost searches.
std::map<Expr, Search, ById> searches_in(std::span<const Expr> values) {
  std::map<Expr, Search, ById> found;
  nodes_of(values, [&](Expr e) {
    const auto search = e->varying && e->loops == 0 ? search_in(e) : std::nullopt;
    if (search && is_worth_a_window(*search)) found.emplace(e, *search);
    return !found.contains(e);
  });
  return found;
}

}  // namespace

bool has_windows(const Udf& udf) {
  const auto is_line = [](const Input& input) { return input.role == Role::line; };
  return !udf.swept && std::ranges::none_of(udf.inputs, is_line) && !searches_in(udf.values()).empty();
}

void slide_windows(Kernel& kernel) {
  if (kernel.steps.size() > 1 || kernel.stages.empty() || !has_windows(*kernel.steps[0].udf)) return;
  Stage& stage = kernel.stages[0];
  std::map<Expr, Expr> replacements;
  Expr is_clean = boolean(true);
  for (const auto& [e, search] : searches_in(stage.values)) {
    const bool keeps_nan = search.choice.form == Choice::Form::keeps_cell;
    Source source = kernel.sources[search.corner->value];
    source.name += search.choice.op == Op::max ? "_greatest" : "_least";
    source.halo = {};
    source.window = {search.corner->value, search.choice.op,    keeps_nan,
                     search.axes,          search.corner->args, search.widths};
    const Expr window = load(source.type, std::ssize(kernel.sources), {});
    kernel.sources.push_back(std::move(source));
    Expr has_cells = boolean(true);
    for (const Expr width : search.widths) has_cells = both(has_cells, less(index(0), width));
    replacements[e] = select(has_cells, search.choice.of(search.start, cast(e->type, window)), search.start);
    if (keeps_nan) is_clean = both(is_clean, opposite(is_nan(window)));
  }
  if (replacements.empty()) return;
  const std::vector<Expr> values = without_unused_slots(rewrite(stage.values, [&](Expr e, const Node&) {
    return replacements.contains(e) ? replacements[e] : nullptr;
  }));
  if (is_constant(is_clean, 1))
    stage.values = values;
  else
    stage.mirror = MirrorRule{.when = is_clean, .gives = values, .skips_cells = false};
}

}  // namespace slope::ir
