#include "codegen/ir/budget.hpp"

#include <algorithm>

namespace slope::ir {
namespace {

Index spent = 0, limit = INT64_MAX;

}  // namespace

Budget::Budget(Index units) : outer_limit_(limit) { limit = std::min(limit, spent + units); }

Budget::~Budget() { limit = outer_limit_; }

void Budget::spend(Index units) {
  spent += units;
  if (spent > limit) throw OverBudget{};
}

}  // namespace slope::ir
