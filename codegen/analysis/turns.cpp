#include "codegen/analysis/turns.hpp"

#include "codegen/ir/build.hpp"
#include "codegen/ir/loop.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// The loop goes on while `room - pace * turn` is above zero; for `!=`, until it is zero.
struct Approach {
  bool operator==(const Approach&) const = default;

  Linear room;
  Index pace;
};

Approach approach_of(Expr test, bool negated, Expr turn, Premises& premises) {
  Bounder bounder;
  const auto side = [&](int n) {
    const Bounder::Sum sum =
        bounder.exact(replace(test->args[n], any_turn(static_cast<int>(turn->value)), turn));
    premises.add(sum.premises);
    return sum.value;
  };
  Linear room = side(1).add(side(0), -1);
  const Index pace = -room.take(turn);
  if (test->op == Op::less ? !negated : pace > 0) return {room, pace};
  return {Linear(index(test->op == Op::less ? 1 : 0)).add(room, -1), -pace};
}

/// So that the sums above do not wrap.
bool has_small_numbers(Expr test) {
  return !contains(test, [](Expr e) {
    return is_constant(e) && is_integer(e->type) && (e->range.least < -0x1p56L || e->range.most > 0x1p56L) &&
           (e->type != Type::u64 || e->value < -(Index{1} << 56) || e->value > 0);
  });
}

}  // namespace

Expr any_turn(int depth) { return LoopBuilder::counter(depth, make({Op::unknown, Type::i64})); }

// A first look guesses the count. A second shows that neither side wraps in those turns, nor in the test that
// ends them.
std::optional<Given<Expr>> count_turns(Expr condition, int depth) {
  const bool negated = condition->op == Op::complement;
  const Expr test = negated ? condition->args[0] : condition;
  if ((test->op != Op::less && (test->op != Op::equal || !negated)) || !is_integer(test->args[0]->type) ||
      !has_small_numbers(test))
    return std::nullopt;
  Premises guessed;
  const Approach approach = approach_of(test, negated, any_turn(depth), guessed);
  const auto [room, pace] = approach;
  Bounder bounder;
  auto count = pace > 0 && pace <= INT32_MAX && !depends_on_loop(room.expr(), depth)
                   ? bounder.expression({room})
                   : std::nullopt;
  if (!count) return std::nullopt;

  const bool divides = room.common_factor() % pace == 0 && room.constant % pace == 0;
  if (test->op == Op::equal) {
    // A loop that passes its end, or starts beyond it, goes on until it wraps.
    const auto least = room.range().least >= 0 ? Given<Expr>{index(0)} : bounder.limit({room}, -1);
    if (!least || (!divides && !is_invariant(count->value))) return std::nullopt;
    count->premises.add(least->premises).add(opposite(less(least->value, index(0))));
    if (!divides) count->premises.add(equal(binary(Op::remainder, count->value, index(pace)), index(0)));
  }
  count->value = divides ? room.divided(pace).expr()
                         : binary(Op::divide, add(count->value, index(pace - 1)), index(pace));
  const Expr tested = LoopBuilder::counter(depth, add(max(count->value, index(0)), index(1)));
  if (approach_of(test, negated, tested, count->premises) != approach || count->premises.fail())
    return std::nullopt;
  return count;
}

}  // namespace slope::ir
