/// Walking and rebuilding expressions. Each node is visited once, and without recursion.
#pragma once

#include <functional>

#include "codegen/ir/expr.hpp"

namespace slope::ir {

using Predicate = std::function<bool(Expr)>;

/// The nodes of `roots`, each after its operands. The operands of a node are skipped where `enter` says no.
std::vector<Expr> nodes_of(std::span<const Expr> roots, const Predicate& enter = {});
inline std::vector<Expr> nodes_of(Expr root, const Predicate& enter = {}) {
  return nodes_of(std::span(&root, 1), enter);
}

/// As `enter`, it keeps a walk out of the loops that have ended.
inline bool is_no_loop(Expr e) { return e->op != Op::loop; }

bool contains(std::span<const Expr> roots, const Predicate& wanted);
inline bool contains(Expr root, const Predicate& wanted) { return contains(std::span(&root, 1), wanted); }

/// Gets a node, and a copy of it over its rewritten operands. Returns what replaces it, or null for the copy.
using Rule = std::function<Expr(Expr original, const Node& copy)>;

/// A node keeps its operands where `enter` says no.
std::vector<Expr> rewrite(std::span<const Expr> roots, const Rule& rule, const Predicate& enter = {});
inline Expr rewrite(Expr root, const Rule& rule, const Predicate& enter = {}) {
  return rewrite(std::span(&root, 1), rule, enter)[0];
}

/// The same with no simplification, for expressions that must stay as they are.
std::vector<Expr> rebuild(std::span<const Expr> roots, const Rule& rule);

/// Loops of one depth share the nodes of their variables, so it spares those of a loop that has ended.
std::vector<Expr> replace(std::span<const Expr> roots, Expr old, Expr replacement);
inline Expr replace(Expr root, Expr old, Expr replacement) {
  return replace(std::span(&root, 1), old, replacement)[0];
}

/// What `roots` give at the cell that lies `offsets` away along the trailing axes.
std::vector<Expr> shifted(std::span<const Expr> roots, std::span<const Expr> offsets);

/// `e`, for use where `facts` hold. Each value that a fact compares is wrapped in a min or max that changes
/// nothing there, so the result stays within those limits also where the facts do not hold.
/// Unless `by_cells`, only invariant limits are used.
Expr refine(Expr e, std::span<const Expr> facts, bool by_cells = false);

/// The first or the second value of a select, refined by its condition.
Expr refined_arm(Expr choice, bool first);

/// The parts of a condition that must all hold.
std::vector<Expr> conjuncts_of(std::span<const Expr> conditions);

}  // namespace slope::ir
