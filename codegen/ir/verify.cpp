#include "codegen/ir/verify.hpp"

#include <algorithm>
#include <stdexcept>
#include <unordered_set>

#include "codegen/ir/print.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

void require(bool holds, const char* rule, Expr e) {
  constexpr std::size_t most_shown = 200;
  if (holds) return;
  const std::string words = print(e);
  throw std::logic_error(rule + (": " + words.substr(words.size() - std::min(words.size(), most_shown))));
}

bool alike(Expr a, Expr b) { return a->type == b->type && a->lanes == b->lanes; }

/// Whether `condition` can choose among the lanes of `value`.
bool is_condition_for(Expr condition, Expr value) {
  return condition->lanes == value->lanes &&
         condition->type == (value->lanes == 0 ? Type::boolean : integer_type(size_of(value->type), true));
}

bool is_well_typed(Expr e) {
  const auto is_like_it = [&](Expr arg) { return alike(arg, e); };
  if (e->op >= Op::equal && e->op <= Op::unordered)
    return e->args.size() == 2 && alike(e->args[0], e->args[1]) && is_condition_for(e, e->args[0]);
  if (e->op >= Op::negate && e->op <= Op::max)
    return e->args.size() == (e->op <= Op::complement ? 1 : 2) && std::ranges::all_of(e->args, is_like_it);
  switch (e->op) {
    case Op::select:
      return is_condition_for(e->args[0], e) && is_like_it(e->args[1]) && is_like_it(e->args[2]);
    case Op::cast: return e->args[0]->lanes == e->lanes;
    case Op::bit_cast: return e->args[0]->lanes == e->lanes && size_of(e->args[0]->type) == size_of(e->type);
    case Op::broadcast: return e->args[0]->lanes == 0 && e->args[0]->type == e->type;
    case Op::slice: return e->args[0]->type == e->type && e->value + e->lanes <= e->args[0]->lanes;
    case Op::join: return alike(e->args[0], e->args[1]) && e->lanes == 2 * e->args[0]->lanes;
    case Op::load: return std::ranges::all_of(e->args, [](Expr offset) { return offset->type == Type::i64; });
    case Op::loop: return std::ranges::equal(LoopParts(e).first, LoopParts(e).next, alike);
    default: return true;
  }
}

std::vector<Expr> checked_nodes(std::span<const Expr> roots) {
  for (const Expr root : roots) require(root->loops == 0, "a loop's variable is used outside it", root);
  std::vector<Expr> nodes = nodes_of(roots);
  for (const Expr e : nodes) {
    require(is_well_typed(e), "the operands have the wrong types", e);
    require(e->op < Op::opaque || e->op > Op::unsettled, "a value has no formula", e);
  }
  return nodes;
}

void verify_scope(const Block& block, std::unordered_set<Expr> declared) {
  for (const Statement& statement : block) {
    std::vector<Expr> used = statement.values;
    if (statement.target != nullptr && !statement.declares()) used.push_back(statement.target);
    for (const Expr e : checked_nodes(used)) {
      require(e->op != Op::variable || declared.contains(e), "a variable is used outside its scope", e);
      require((e->op < Op::load || e->op > Op::resolve) && e->op != Op::position,
              "an array is read without a row", e);
    }
    if (statement.what <= Do::assign && statement.what != Do::object)
      require(alike(statement.target, statement.values[0]), "a variable gets another type", statement.target);
    for (const Expr value : statement.what == Do::store ? statement.values : std::vector<Expr>())
      require(alike(statement.target, value), "a cell gets another type", value);
    if (statement.declares())
      require(declared.insert(statement.target).second, "a variable is declared twice", statement.target);
    if (!statement.body.empty()) verify_scope(statement.body, declared);
    if (!statement.otherwise.empty()) verify_scope(statement.otherwise, declared);
    if (statement.is_loop()) declared.erase(statement.target);
  }
}

}  // namespace

void verify(const Kernel& kernel) {
  std::vector<bool> ready;
  for (const Source& source : kernel.sources) ready.push_back(source.input != nullptr);
  for (const Stage& stage : kernel.stages) {
    for (const Expr e : checked_nodes(stage.roots())) {
      require(e->op < Op::variable || e->op >= Op::cast, "a kernel is not yet scheduled", e);
      if (e->op != Op::load && e->op != Op::lookup) continue;
      require(e->value >= 0 && e->value < std::ssize(ready) && ready[e->value], "a source is not yet there",
              e);
      require(e->type == kernel.sources[e->value].type, "a source has another type", e);
    }
    for (std::size_t n = 0; n < stage.buffers.size(); ++n) {
      require(stage.values[n]->type == kernel.sources[stage.buffers[n]].type, "a buffer has another type",
              stage.values[n]);
      ready[stage.buffers[n]] = true;
    }
  }
}

void verify(const Block& block, std::span<const Expr> parameters) {
  std::unordered_set<Expr> declared(parameters.begin(), parameters.end());
  declared.insert(tile());
  verify_scope(block, std::move(declared));
}

}  // namespace slope::ir
