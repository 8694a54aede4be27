#include "codegen/ir/loop.hpp"

#include <map>
#include <set>
#include <utility>

#include "codegen/ir/build.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// Adds the slots on which those in `used` depend.
void add_needed_slots(Expr loop, std::set<int>& used) {
  const LoopParts parts(loop);
  const auto is_inside = [&](Expr e) { return depends_on_loop(e, static_cast<int>(loop->value)); };
  std::vector<Expr> wave{parts.alive};
  for (const int slot : used) wave.push_back(parts.next[slot]);
  while (!wave.empty())
    for (const Expr e : nodes_of(std::exchange(wave, {}), is_inside))
      if (e->op == Op::carried && e->value == loop->value && used.insert(e->slot).second)
        wave.push_back(parts.next[e->slot]);
}

}  // namespace

LoopBuilder::LoopBuilder(int depth, Expr count, Expr guard)
    : depth_(depth), count_(count), guard_(guard), alive_(boolean(true)) {}

Expr LoopBuilder::counter(int depth, Expr count) { return make({Op::counter, Type::i64, {count}, depth}); }

Expr LoopBuilder::carried(int depth, int slot, Type type, bool varying) {
  return make({Op::carried, type, {}, depth, slot, "", varying});
}

void LoopBuilder::carry(int slot, Expr first, Expr next) {
  if (slot >= std::ssize(first_)) {
    first_.resize(slot + 1, boolean(false));
    next_.resize(slot + 1, boolean(false));
  }
  first_[slot] = first;
  next_[slot] = next;
}

Expr LoopBuilder::result(int slot) {
  if (loop_ == nullptr) {
    Node node{Op::loop, Type::boolean, {count_, guard_, alive_}, depth_};
    for (const std::vector<Expr>* part : {&first_, &next_})
      node.args.insert(node.args.end(), part->begin(), part->end());
    loop_ = make(node);
  }
  return make({Op::result, first_[slot]->type, {loop_}, 0, slot});
}

// An unused slot of an inner loop may be all that needs one of the outer, so it takes several rounds.
std::vector<Expr> without_unused_slots(std::vector<Expr> values) {
  for (std::vector<Expr> before; before != values;) {
    std::map<Expr, std::set<int>> used;
    for (const Expr e : nodes_of(values))
      if (e->op == Op::result) used[e->args[0]].insert(e->slot);
    before = values;
    values = rewrite(before, [&](Expr e, Node copy) -> Expr {
      if (e->op != Op::loop) return nullptr;
      add_needed_slots(e, used[e]);
      for (int slot = 0; slot < std::ssize(LoopParts(e).first); ++slot)
        if (!used[e].contains(slot)) LoopParts::clear(copy, slot);
      return make(std::move(copy));
    });
  }
  return values;
}

}  // namespace slope::ir
