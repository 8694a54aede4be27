/// Makes the loops of the IR, and rids them of what nothing uses.
#pragma once

#include "codegen/ir/expr.hpp"

namespace slope::ir {

/// A loop under construction. Each value that it carries from turn to turn has a numbered slot.
class LoopBuilder {
 public:
  /// `depth` is one more than that of the loops around it. It runs only where `guard`, which is the same in
  /// every cell, holds.
  LoopBuilder(int depth, Expr count, Expr guard);

  static Expr counter(int depth, Expr count);
  /// What a slot holds at the start of a turn.
  static Expr carried(int depth, int slot, Type type, bool varying);

  void carry(int slot, Expr first, Expr next);
  /// Ends the loop before a turn in which `alive` holds in no cell.
  void go_on_while(Expr alive) { alive_ = alive; }

  /// What a slot holds after the last turn. Nothing may be carried afterwards.
  Expr result(int slot);

 private:
  int depth_;
  Expr count_, guard_, alive_, loop_ = nullptr;
  std::vector<Expr> first_, next_;
};

/// The same values, from loops that carry only what those need.
std::vector<Expr> without_unused_slots(std::vector<Expr> values);

}  // namespace slope::ir
