#include "codegen/ir/expr.hpp"

#include <algorithm>
#include <bit>
#include <tuple>
#include <unordered_set>

#include "codegen/ir/budget.hpp"
#include "codegen/ir/range.hpp"

namespace slope::ir {
namespace {

struct Same {
  static auto key(const Node& n) {
    return std::tie(n.op, n.type, n.args, n.value, n.slot, n.name, n.varying, n.lanes);
  }
  bool operator()(const Node& a, const Node& b) const { return key(a) == key(b); }

  std::size_t operator()(const Node& n) const {
    std::size_t hash = static_cast<std::size_t>(n.op) * 31 + static_cast<std::size_t>(n.type);
    const auto mix = [&](std::size_t more) { hash = std::rotl((hash ^ more) * 0x9e3779b97f4a7c15, 29); };
    mix(n.value);
    mix(n.slot);
    mix(std::hash<std::string>{}(n.name));
    for (const Expr arg : n.args) mix(arg->id);
    return hash;
  }
};

std::unordered_set<Node, Same, Same>& nodes() {
  static auto* const all = new std::unordered_set<Node, Same, Same>;
  return *all;
}

}  // namespace

Expr intern(Node node) {
  if (node.op != Op::carried && node.op != Op::variable)
    node.varying = (node.op >= Op::load && node.op <= Op::resolve) || node.op == Op::position ||
                   node.op == Op::opaque || node.op == Op::unsettled || node.op == Op::broadcast;
  node.loops = node.op == Op::counter || node.op == Op::carried ? 1U << node.value : 0;
  for (const Expr arg : node.args) {
    node.varying |= arg->varying;
    node.loops |= arg->loops;
  }
  if (node.op == Op::loop) node.loops &= ~(1U << node.value);
  if (node.op == Op::result) node.varying = LoopParts(node.args[0]).varies(node.slot);
  Budget::spend(1 + std::ssize(node.args) / 4);
  if (const auto known = nodes().find(node); known != nodes().end()) return &*known;
  Budget::spend(8 + std::ssize(node.args));
  node.id = node_count();
  node.range = node.lanes > 0 ? full_range(node.type) : derive_range(node);
  return &*nodes().insert(std::move(node)).first;
}

int node_count() { return static_cast<int>(nodes().size()); }

double real_value(Expr constant) {
  if (is_floating(constant->type)) return std::bit_cast<double>(constant->value);
  return constant->type == Type::u64 ? static_cast<double>(static_cast<std::uint64_t>(constant->value))
                                     : static_cast<double>(constant->value);
}

bool is_fixed_load(Expr e) {
  return e->op == Op::load && std::ranges::all_of(e->args, [](Expr offset) { return is_constant(offset); });
}

bool is_constant(Expr e, double value) { return is_constant(e) && real_value(e) == value; }

LoopParts::LoopParts(Expr loop) : count(loop->args[0]), guard(loop->args[1]), alive(loop->args[2]) {
  const std::span<const Expr> carried = std::span(loop->args).subspan(3);
  first = carried.first(carried.size() / 2);
  next = carried.last(carried.size() / 2);
}

void LoopParts::clear(Node& loop, std::size_t slot) {
  loop.args[3 + slot] = loop.args[3 + slot + (loop.args.size() - 3) / 2] =
      intern({Op::constant, Type::boolean});
}

}  // namespace slope::ir
