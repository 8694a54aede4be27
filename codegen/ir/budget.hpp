/// Limits the time and the memory that one piece of work may take. Work is counted, not timed, so a file is
/// translated alike on every machine.
#pragma once

#include "codegen/ir/type.hpp"

namespace slope::ir {

/// Whoever catches it takes a slower path.
struct OverBudget {};

/// While it lives, all that is spent counts against it, and against the budgets around it.
class Budget {
 public:
  /// About two seconds, and at most 200 MB.
  static constexpr Index usual = 8'000'000;

  explicit Budget(Index units = usual);
  Budget(const Budget&) = delete;
  ~Budget();

  /// A unit is about the work of looking one node up. Throws `OverBudget`.
  static void spend(Index units = 1);

 private:
  Index outer_limit_;
};

}  // namespace slope::ir
