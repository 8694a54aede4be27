// The evaluator's loops. A short one is unrolled. One whose count depends on a uniform or on the data, or
// that would unroll to too much code, is rolled: it becomes a loop of the IR.
#include "frontend/evaluate/evaluator.hpp"

namespace slope::frontend {
namespace {

/// Past these an unrolled loop takes long to compile, and its values no longer fit the registers.
constexpr std::size_t most_unrolled_reads = 64;
constexpr int most_unrolled_nodes = 1500;

/// A loop that the data ends is unrolled as far as ranges allow: up to the first of these if it can be rolled
/// instead.
constexpr std::size_t few_exits = 32, most_exits = 128;

/// Whether it is `a != b` of pointers or iterators.
bool compares_places(const clang::Expr* condition) {
  using namespace clang;
  condition = condition->IgnoreParenImpCasts();
  if (const auto* rewritten = dyn_cast<CXXRewrittenBinaryOperator>(condition))
    return rewritten->getOperator() == BO_NE;
  if (const auto* overloaded = dyn_cast<CXXOperatorCallExpr>(condition))
    return overloaded->getOperator() == OO_ExclaimEqual;
  const auto* plain = dyn_cast<BinaryOperator>(condition);
  return plain != nullptr && plain->getOpcode() == BO_NE && plain->getLHS()->getType()->isPointerType();
}

}  // namespace

ir::Expr Evaluator::test(const Loop& loop) {
  execute(loop.condition_variable);
  try {
    return loop.condition != nullptr ? number(loop.condition) : ir::boolean(state_.has_value());
  } catch (const DeadEnd&) {
    return ir::boolean(false);
  }
}

void Evaluator::take_turn(const Loop& loop) {
  if (!state_) return;
  const int first_local = objects_made_ + 1;
  const std::size_t continued = frame().continued.size(),
                    leaving = frame().returned.size() + frame().broken.size();
  const std::vector<ir::Expr> path = state_->path;
  execute(loop.element);
  execute(loop.body);
  rejoin(frame().continued, continued);
  execute(loop.increment);
  if (!state_) return;
  state_->drop_from(first_local);
  if (frame().returned.size() + frame().broken.size() == leaving) state_->path = path;
}

/// With `may_give_up`, it throws as soon as the code grows too large.
void Evaluator::unroll(const Loop& loop, bool may_give_up) {
  const std::size_t reads = found.accesses.size(), exits = frame().broken.size() + frame().returned.size();
  const int nodes = ir::node_count();
  bool may_have_ended = false;
  for (int turn = 0; state_; ++turn) {
    std::optional<State> before = state_;
    const std::size_t escapes = found.escapes.size();
    const ir::Expr condition = test(loop);
    if (ir::is_constant(condition, 0)) break;
    if (ir::is_constant(condition) && may_have_ended && compares_places(loop.condition->IgnoreImplicit())) {
      // It has passed every place where the range can end, so in a sound loop no cell is left.
      escape_if(condition);
      return state_.reset();
    }
    may_have_ended = !ir::is_constant(condition);
    if (!ir::is_constant(condition) && !condition->varying) {
      state_ = std::move(before);
      found.escapes.resize(escapes);
      return roll(loop, false);
    }
    branch(condition, [] {}, [&] { wait_in(frame().broken); });
    const std::size_t left = frame().broken.size() + frame().returned.size() - exits;
    if (may_give_up && left > few_exits) ended_by_data_.insert(loop.statement);
    if (may_give_up && turn > 0 &&
        (found.accesses.size() - reads > most_unrolled_reads ||
         ir::node_count() - nodes > most_unrolled_nodes || left > few_exits))
      throw Unsupported{};
    if (left > most_exits) throw Unsupported{"it has a loop whose number of turns depends on the data"};
    if (turn == most_unrolled_turns)
      throw Unsupported{"it has a loop of more than " + std::to_string(most_unrolled_turns) + " turns"};
    take_turn(loop);
  }
}

void Evaluator::execute_loop(const Loop& loop) {
  if (!state_) return;
  const std::vector<ir::Expr> path = state_->path;
  const std::size_t broken = frame().broken.size(), returned = frame().returned.size();
  if (!loop.tests_first) take_turn(loop);
  const bool may_roll = !cannot_roll_.contains(loop.statement);
  const bool done = !state_ ||
                    (may_roll && !ended_by_data_.contains(loop.statement) &&
                     attempt([&] { return unroll(loop, true), Value{}; })) ||
                    (may_roll && attempt([&] { return roll(loop, true), Value{}; }));
  if (!done) {
    cannot_roll_.insert(loop.statement);
    unroll(loop, false);
  }
  rejoin(frame().broken, broken);
  if (state_ && frame().returned.size() == returned) state_->path = path;
}

}  // namespace slope::frontend
