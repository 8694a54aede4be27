/// How a UDF of `lines` fills its line. The IR has no stores, so they are listed beside it.
#pragma once

#include "codegen/ir/build.hpp"

namespace slope::frontend {

/// It is always made. Where the UDF would not make it, the value is the one that is there.
struct Write {
  /// Within the line, and the same in all lines.
  ir::Expr row;
  ir::Expr value;
};

/// A loop of the IR that writes, and that no other is around.
struct WritingLoop {
  /// Those since the last such loop, and those of each turn.
  std::vector<Write> before, each_turn;
  ir::Expr loop, turns;
};

struct Filling {
  std::vector<WritingLoop> loops;
  /// Since the last of those ended, or since the present turn of one began.
  std::vector<Write> writes;
  /// A load from the line has this as a first offset, which says when it is made: before those writes. It is
  /// the number of writing loops that have ended; or, within one, a variable of that loop.
  ir::Expr moment = ir::index(0);
};

}  // namespace slope::frontend
