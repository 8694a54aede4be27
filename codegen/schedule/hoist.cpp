#include "codegen/schedule/hoist.hpp"

#include <algorithm>
#include <map>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// An expression of more operations than this is broken into named parts.
constexpr int longest_inline = 12;

/// Whether it is only a name for something else, or a way to an object, and so needs no name of its own.
bool is_alias(Expr e) {
  if (e->op == Op::field && e->type == Type::pointer) return true;
  return is_constant(e) || e->op == Op::variable || e->op == Op::counter || e->op == Op::carried ||
         e->op == Op::result;
}

std::string name_for(Expr e) {
  if (e->op == Op::broadcast) return is_constant(e->args[0]) ? text("all_", real_value(e->args[0])) : "all";
  if (e->op == Op::method && e->name == "row") return e->args[0]->name + "row";
  if (e->op == Op::table) return "table";
  return e->name.empty() ? "t" : e->name;
}

class Hoister {
 public:
  Hoister(const Block& block, Names& names, std::span<const Expr> parameters) : names_(names) {
    const std::vector<Expr> roots = expressions_in(block);
    for (const Expr root : roots) ++uses_[root];
    for_each_statement(block, [&](const Statement& statement) {
      if (statement.what == Do::call) changing_.insert(statement.values[0]);
    });
    for (const Expr e : nodes_of(roots)) {
      for (const Expr arg : e->args) ++uses_[arg];
      if ((e->op == Op::variable && e->slot == 1) ||
          std::ranges::any_of(e->args, [&](Expr arg) { return changing_.contains(arg); }))
        changing_.insert(e);
    }
    for (const Expr parameter : parameters) scope_.known[parameter] = parameter;
    scope_.known[tile()] = tile();
  }

  Block run(const Block& block) {
    for (const Statement& statement : block) add(statement);
    return std::exchange(block_, {});
  }

 private:
  /// The variables of one of the UDF's loops.
  struct Variables {
    Expr counter;
    std::vector<Expr> carried;
  };

  struct Scope {
    /// What stands for each expression that has been computed. A variable stands for itself.
    std::unordered_map<Expr, Expr> known;
    std::unordered_map<Expr, Variables> finished;
    /// By their depth, and as a bit for each depth.
    std::map<Index, Variables> running;
    std::uint32_t depths = 0;
  };

  /// The statements that `make` adds, whose names are forgotten afterwards.
  template <class Make>
  Block within(Make&& make) {
    Scope outer = scope_;
    Block statements = std::exchange(block_, {});
    make();
    scope_ = std::move(outer);
    return std::exchange(block_, std::move(statements));
  }

  void add(const Statement& statement) {
    Statement result{statement.what, statement.target,  {}, {}, {}, statement.of,
                     statement.note, statement.location};
    for (const Expr value : statement.values)
      result.values.push_back(statement.is_loop() ? named(value) : computed(value));
    if (statement.what == Do::store) {
      Node place = *statement.target;
      for (Expr& arg : place.args) arg = computed(arg);
      result.target = intern(std::move(place));
    }
    if (statement.is_loop()) compute_bound_parts(expressions_in(statement.body));
    for (const auto& [from, to] :
         {std::pair(&statement.body, &result.body), {&statement.otherwise, &result.otherwise}}) {
      if (from->empty()) continue;
      *to = within([&, from = from] {
        if (statement.declares()) scope_.known[statement.target] = statement.target;
        for (const Statement& inner : *from) add(inner);
      });
    }
    if (statement.declares() && !statement.is_loop()) scope_.known[statement.target] = statement.target;
    block_.push_back(std::move(result));
  }

  bool is_known(Expr e) const { return scope_.known.contains(e) || scope_.finished.contains(e); }

  /// Names the largest parts of `roots` that can be computed here.
  void compute_bound_parts(std::span<const Expr> roots) {
    std::unordered_set<Expr> unbound;
    const auto is_open = [&](Expr e) { return !is_known(e) && e->op != Op::counter; };
    for (const Expr e : nodes_of(roots, is_open))
      if (!is_known(e) && (e->op == Op::variable ||
                           std::ranges::any_of(e->args, [&](Expr arg) { return unbound.contains(arg); })))
        unbound.insert(e);
    const auto is_bound = [&](Expr e) {
      return !unbound.contains(e) && !changing_.contains(e) && (e->loops & ~scope_.depths) == 0;
    };
    for (const Expr e : nodes_of(roots, [&](Expr e) { return is_open(e) && !is_bound(e); }))
      if (is_open(e) && is_bound(e)) named(e);
  }

  Expr fresh_like(Expr value, const std::string& wish, bool changes) {
    return intern(
        {Op::variable, value->type, {}, 0, changes ? 1 : 0, names_.fresh(wish), false, value->lanes});
  }

  Expr let(const std::string& wish, Expr value) {
    block_.push_back({Do::let, fresh_like(value, wish, false), {value}});
    return block_.back().target;
  }

  Expr named(Expr e) {
    const Expr value = computed(e);
    if (value == nullptr || is_alias(value) || changing_.contains(e)) return value;
    return scope_.known[e] = let(name_for(e), value);
  }

  /// Adds the statements that `root` needs, and gives what is left of it. For a loop that is nothing.
  Expr computed(Expr root) {
    struct Tree {
      Expr e = nullptr;
      int length = 1;
    };
    std::unordered_map<Expr, Tree> trees;
    const auto is_open = [&](Expr e) { return !is_known(e) && e->op != Op::loop && e->op != Op::counter; };
    for (const Expr e : nodes_of(root, is_open)) {
      Tree& tree = trees[e];
      if (const auto known = scope_.known.find(e); known != scope_.known.end()) {
        tree.e = known->second;
      } else if (e->op == Op::loop) {
        if (!is_known(e)) add_loop(e);
      } else if (e->op == Op::counter || e->op == Op::carried) {
        const Variables& loop = scope_.running.at(e->value);
        tree.e = e->op == Op::counter ? loop.counter : loop.carried.at(e->slot);
      } else if (e->op == Op::result) {
        tree.e = scope_.finished.at(e->args[0]).carried.at(e->slot);
      } else {
        Node copy = *e;
        for (Expr& arg : copy.args) {
          tree.length += is_alias(trees[arg].e) ? 0 : trees[arg].length;
          arg = trees[arg].e;
        }
        tree.e = intern(std::move(copy));
        const bool wants_name = uses_[e] > 1 || tree.length > longest_inline || e->op == Op::table;
        if (wants_name && !is_alias(e) && !changing_.contains(e))
          tree = {scope_.known[e] = let(name_for(e), tree.e)};
      }
    }
    return trees[root].e;
  }

  void add_loop(Expr e) {
    const LoopParts loop(e);
    compute_bound_parts(e->args);
    const Expr count = named(is_constant(loop.guard, 1)
                                 ? loop.count
                                 : intern({Op::select, Type::i64, {loop.guard, loop.count, index(0)}}));
    Variables own{variable(Type::i64, names_.fresh("turn")), {}};
    std::vector<std::size_t> changed;
    for (std::size_t slot = 0; slot < loop.first.size(); ++slot) {
      own.carried.push_back(named(loop.first[slot]));
      if (loop.next[slot] == loop.first[slot]) continue;
      changed.push_back(slot);
      block_.push_back({Do::declare, fresh_like(own.carried[slot], "carried", true), {own.carried[slot]}});
      own.carried[slot] = block_.back().target;
    }
    Block body = within([&] {
      scope_.running[e->value] = own;
      scope_.depths |= 1U << e->value;
      if (!is_constant(loop.alive, 1)) {
        const Expr is_over = intern({Op::complement, Type::boolean, {computed(loop.alive)}});
        block_.push_back(branch(is_over, {{Do::leave}}));
      }
      // All next values are computed before any is stored, since each may use the others' present ones.
      Block updates;
      for (const std::size_t slot : changed) {
        const Expr next = computed(loop.next[slot]);
        const bool is_safe = changed.size() == 1 || (is_alias(next) && next->slot == 0);
        updates.push_back({Do::assign, own.carried[slot], {is_safe ? next : let("next", next)}});
      }
      block_.insert(block_.end(), updates.begin(), updates.end());
    });
    block_.push_back({Do::loop, own.counter, {index(0), count, index(1)}, std::move(body)});
    scope_.finished[e] = std::move(own);
  }

  Names& names_;
  std::unordered_map<Expr, int> uses_;
  /// What has an effect, or depends on a variable that statements change. It stays where it is.
  std::unordered_set<Expr> changing_;
  Scope scope_;
  Block block_;
};

}  // namespace

Block hoist(const Block& block, Names& names, std::span<const Expr> parameters) {
  return Hoister(block, names, parameters).run(block);
}

}  // namespace slope::ir
