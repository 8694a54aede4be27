#include "codegen/schedule/blocking.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "codegen/analysis/cost.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/schedule/rows.hpp"

namespace slope::ir {
namespace {

/// Copies of a body, for rows or for registers, stop at this many operations, which take long to compile.
constexpr std::size_t most_operations = 450;
/// Beyond this, fetching the addresses of rows from the stack costs more than their sharing saves.
constexpr std::size_t most_rows_read = 30;
/// The part of the work that computing several rows together has to save.
constexpr double least_saving = 0.1;
/// A type decides the lanes when it has this part of the work, and no narrower one has.
constexpr double least_share = 0.25;
constexpr int most_registers_for_a_value = 4;

std::vector<Expr> varying_nodes(std::span<const Expr> values) {
  std::vector<Expr> nodes = nodes_of(values);
  std::erase_if(nodes, [](Expr e) { return !e->varying; });
  return nodes;
}

struct Work {
  std::size_t operations = 0;
  std::set<Expr> rows;
  double cost = 0;
};

/// Of one turn for that many rows, with each loop's body counted once.
Work work_for(const Kernel& kernel, Stage stage, int rows) {
  Names names;
  Block unused;
  Rows addresses(kernel, names, unused);
  addresses.buffer_axes = loop_axes(kernel);
  const Place place{std::vector(loop_axes(kernel) - 1, variable(Type::i64, "i")), variable(Type::i64, "rows"),
                    intern({Op::variable, Type::i64, {}, 0, 0, "j", true})};
  stage.mirror.reset();
  std::vector<Expr> all;
  for (const std::vector<Expr>& roots : addresses.roots_at(stage, place, rows))
    all.insert(all.end(), roots.begin(), roots.end());
  Work work;
  for (const Expr e : varying_nodes(all)) {
    ++work.operations;
    if (e->op == Op::read) work.rows.insert(e->args[0]);
    work.cost += e->op == Op::variable ? 0 : own_cost(e);
  }
  return work;
}

int rows_for(const Kernel& kernel, const Stage& stage, const Unit& unit) {
  const std::vector<Expr> nodes = varying_nodes(stage.values);
  const auto is_irregular = [](Expr e) {
    return e->op == Op::loop ? LoopParts(e).alive->varying
                             : e->op == Op::load && std::ranges::any_of(e->args, &Node::varying);
  };
  const auto reads_other_row = [](Expr e) {
    return e->op == Op::load && e->args.size() > 1 && !is_constant(e->args[e->args.size() - 2], 0);
  };
  // A stencil that leaves the last of three axes alone is likely to meet a few channels there, and the
  // runtime then joins its rows into one.
  const bool has_channels = std::ranges::all_of(nodes, [](Expr e) {
    return e->op != Op::load || e->args.empty() || (e->args.size() > 2 && is_constant(e->args.back(), 0));
  });
  if (has_channels || std::ranges::none_of(nodes, reads_other_row) || kernel.is_strided || kernel.escapes ||
      (stage.mirror && !stage.mirror->by_arithmetic) || std::ranges::any_of(nodes, is_irregular))
    return 1;
  const double alone = work_for(kernel, stage, 1).cost;
  for (int rows = unit.most_rows; rows > 1; rows /= 2) {
    if (nodes.size() * rows > 2 * most_operations) continue;
    const Work together = work_for(kernel, stage, rows);
    if (together.operations <= most_operations && together.rows.size() <= most_rows_read &&
        together.cost <= (1 - least_saving) * rows * alone)
      return rows;
  }
  return 1;
}

int lanes_for(const Stage& stage, const Unit& unit, int rows) {
  const std::vector<Expr> nodes = varying_nodes(stage.values);
  std::map<int, double> work;
  double all_work = 0;
  int widest = 1;
  for (const Expr value : stage.values) widest = std::max(widest, size_of(value->type));
  for (const Expr e : nodes) {
    if (e->op == Op::loop) continue;
    widest = std::max(widest, size_of(e->type));
    const bool compares = e->op >= Op::equal && e->op <= Op::unordered;
    if (e->op <= Op::bit_cast || (e->type == Type::boolean && !compares)) continue;
    work[size_of(e->args.back()->type)] += own_cost(e);
    all_work += own_cost(e);
  }
  const auto busy =
      std::ranges::find_if(work, [&](const auto& own) { return own.second >= least_share * all_work; });
  int lanes = unit.bytes / (busy != work.end() ? busy->first : widest);

  // Cells that leave a loop at different times wait for each other, so fewer of them go together.
  int chains = 1;
  for (const Expr e : nodes)
    if (e->op == Op::loop) chains = std::max(chains, LoopParts(e).alive->varying ? 2 : 4 / rows);
  while (chains > 1 && nodes.size() * rows * chains > most_operations) chains /= 2;
  return std::clamp(lanes * chains, 4, std::min(64, most_registers_for_a_value * unit.bytes / widest));
}

}  // namespace

Blocking choose_blocking(const Kernel& kernel, const Stage& stage, const Unit& unit) {
  const int rows = rows_for(kernel, stage, unit);
  return {rows, lanes_for(stage, unit, rows)};
}

}  // namespace slope::ir
