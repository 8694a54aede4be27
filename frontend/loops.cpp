// The evaluator's loops. A short one is unrolled. One whose count depends on a uniform, or that would unroll
// to too much code, is rolled: it becomes a loop of the IR, with the variables that it changes as its state.
#include "codegen/analysis/bounds.hpp"
#include "codegen/ir/linear.hpp"
#include "codegen/ir/rewrite.hpp"
#include "frontend/evaluator.hpp"

namespace slope::frontend {

using ir::Op;
using Kind = Value::Kind;

namespace {

/// Past these an unrolled loop takes long to compile, and its values no longer fit the registers.
constexpr std::size_t most_unrolled_reads = 64;
constexpr int most_unrolled_nodes = 1500;

/// A loop that the data ends is unrolled as far as intervals allow, up to this.
constexpr std::size_t most_exits = 128;

ir::Expr counter_of(int depth, ir::Expr count) {
  return ir::make({Op::counter, ir::Type::i64, {count}, depth});
}

/// The turns for which `condition` holds, where only `turn` changes in it. One that is not `alone` need never
/// fail.
ir::Expr count_turns(ir::Expr condition, ir::Expr turn, bool alone = true) {
  if (condition->op == Op::bit_and) {
    const ir::Expr a = count_turns(condition->args[0], turn, false),
                   b = count_turns(condition->args[1], turn, false);
    return a != nullptr && b != nullptr ? ir::min(a, b) : nullptr;
  }
  const bool negated = condition->op == Op::complement;
  const ir::Expr test = negated ? condition->args[0] : condition;
  if ((test->op != Op::less && (test->op != Op::equal || !negated)) || !ir::is_integer(test->args[0]->type))
    return nullptr;
  // The loop goes on while `room`, which shrinks by `pace` each turn, is above zero.
  const auto side = [&](int n) {
    const ir::Expr e = test->args[n];
    return ir::Linear(alone || (e->loops & turn->loops) != 0 || test->op != Op::less ? e
                                                                                     : ir::within_reach(e));
  };
  ir::Linear room = side(1).add(side(0), -1);
  Index pace = -room.terms[turn];
  room.terms.erase(turn);
  if (test->op == Op::less ? negated : pace < 0) {
    room = ir::Linear().add(room, -1);
    pace = -pace;
    if (test->op == Op::less) ++room.constant;
  }
  if (pace <= 0 || (room.expr()->loops & turn->loops) != 0) return nullptr;
  const bool is_hit =
      room.common_factor() % pace == 0 && room.constant % pace == 0 && room.expr()->range.least >= 0;
  if (test->op == Op::equal && !alone && !is_hit) return nullptr;
  room.constant += pace - 1;
  return room.common_factor() % pace == 0 && room.constant >= 0
             ? room.divided(pace).expr()
             : ir::binary(Op::divide, room.expr(), ir::index(pace));
}

}  // namespace

class Evaluator::Roller {
 public:
  Roller(Evaluator& evaluator, const Loop& loop)
      : evaluator_(evaluator),
        loop_(loop),
        entry_(*evaluator.state_),
        accesses_(evaluator.accesses.size()),
        depth_(evaluator.rolled_depth_ + 1) {}

  /// Turns are tried until it is known which variables change, and which of those differ between cells.
  void run() {
    if (depth_ > 30) throw Unsupported{"its loops nest too deeply"};
    evaluator_.rolled_depth_ = depth_;
    while (try_turn(nullptr)) continue;
    const ir::Expr turn = counter_of(depth_, ir::index(Index{1} << 31));
    ir::Expr first_test = condition_;
    for (Slot& slot : slots_) {
      slot.step = step_of(slot);
      first_test = ir::replace(first_test, stand_in(slot, nullptr), slot.first);
      condition_ = ir::replace(condition_, stand_in(slot, nullptr), stand_in(slot, turn));
    }
    const ir::Expr count = condition_->varying ? nullptr : count_turns(condition_, turn);
    if (count == nullptr)
      throw Unsupported{"it has a loop whose number of turns cannot be worked out beforehand"};
    if (try_turn(counter_of(depth_, count)))
      throw Unsupported{"it has a loop whose variables cannot be followed"};

    // A loop that the UDF would not reach may have any count, so it only runs when it would be reached.
    std::vector<ir::Expr> guards;
    if (ir::contains(first_test,
                     [](ir::Expr e) { return e->type == ir::Type::u32 || e->type == ir::Type::u64; }))
      guards.push_back(first_test);
    std::ranges::copy_if(entry_.path, std::back_inserter(guards),
                         [](ir::Expr fact) { return !fact->varying; });
    finish(count, ir::all_of(guards));
    evaluator_.rolled_depth_ = depth_ - 1;
  }

 private:
  /// A number, or the offset of a pointer, that the loop changes.
  struct Slot {
    int object;
    Index place;
    ir::Expr first, next = nullptr;
    bool varying = false;
    /// Set for an induction variable, which then needs no carrying.
    ir::Expr step = nullptr;
  };

  ir::Expr stand_in(const Slot& slot, ir::Expr turn) const {
    const ir::Type type = slot.first->type;
    if (turn != nullptr && slot.step != nullptr)
      return ir::add(slot.first, ir::multiply(ir::cast(type, turn), slot.step));
    return ir::make(
        {Op::carried, type, {}, depth_, static_cast<int>(&slot - slots_.data()), "", slot.varying});
  }

  ir::Expr step_of(const Slot& slot) const {
    if (slot.varying || !ir::is_integer(slot.first->type) || ir::size_of(slot.first->type) < 4)
      return nullptr;
    const ir::Expr own = stand_in(slot, nullptr), next = slot.next;
    if (next->op != Op::add && next->op != Op::subtract) return nullptr;
    const ir::Expr step = next->args[0] != own
                              ? ir::cast(own->type, ir::Linear(next).add(ir::Linear(own), -1).expr())
                          : next->op == Op::add ? next->args[1]
                                                : ir::unary(Op::negate, next->args[1]);
    return (step->loops & own->loops) == 0 ? step : nullptr;
  }

  void set(State& state, const Slot& slot, ir::Expr value) const {
    Value& held = state.writable(slot.object)[slot.place];
    held = held.kind == Kind::pointer ? Value{Kind::pointer, value, held.object} : Value::of(value);
  }

  /// Runs one turn on stand-ins. True when that shows something new.
  bool try_turn(ir::Expr turn) {
    Evaluator& e = evaluator_;
    e.accesses.resize(accesses_);
    State start = entry_;
    for (const Slot& slot : slots_) set(start, slot, stand_in(slot, turn));
    e.state_ = start;
    const std::size_t leaving = e.frame().returned.size() + e.frame().broken.size();
    condition_ = e.test(loop_);
    for (const auto& [number, object] : start.objects)
      if (*e.state_->objects.at(number) != *object)
        throw Unsupported{"it has a loop whose condition changes a variable"};
    e.take_turn(loop_);
    if (!e.state_ || e.frame().returned.size() + e.frame().broken.size() != leaving)
      throw Unsupported{
          "it leaves early a loop that is too long to unroll, or whose count depends on a uniform"};

    bool news = false;
    for (const auto& [number, before] : start.objects) {
      if (e.state_->objects.at(number) == before) continue;
      for (const auto& [place, after] : *e.state_->objects.at(number))
        news |= note(number, place, before->contains(place) ? before->at(place) : Value{}, after);
    }
    for (Slot& slot : slots_) {
      slot.next = e.state_->objects.at(slot.object)->at(slot.place).expr;
      if (!slot.varying && (slot.first->varying || slot.next->varying)) slot.varying = news = true;
    }
    return news;
  }

  bool note(int object, Index place, const Value& before, const Value& after) {
    if (before == after) return false;
    const bool followable =
        after.kind == Kind::number ||
        (after.kind == Kind::pointer && before.kind == Kind::pointer && before.object == after.object);
    if (!followable) throw Unsupported{"it has a loop whose variables cannot be followed"};
    if (std::ranges::any_of(slots_,
                            [&](const Slot& slot) { return slot.object == object && slot.place == place; }))
      return false;
    slots_.push_back(
        {object, place, before.kind == Kind::none ? ir::number(after.expr->type, 0) : before.expr});
    return true;
  }

  void finish(ir::Expr count, ir::Expr guard) {
    ir::Node node{Op::loop, ir::Type::boolean, {count, guard}, depth_};
    for (const bool first : {true, false})
      for (const Slot& slot : slots_)
        node.args.push_back(slot.step != nullptr ? ir::boolean(false) : first ? slot.first : slot.next);
    const ir::Expr loop = ir::make(node),
                   turns = ir::select(guard, ir::max(count, ir::index(0)), ir::index(0));
    State after = entry_;
    for (int n = 0; n < std::ssize(slots_); ++n)
      set(after, slots_[n],
          slots_[n].step != nullptr ? stand_in(slots_[n], turns)
                                    : ir::make({Op::result, slots_[n].first->type, {loop}, 0, n}));
    evaluator_.state_ = std::move(after);
  }

  Evaluator& evaluator_;
  const Loop& loop_;
  const State entry_;
  const std::size_t accesses_;
  const int depth_;
  std::vector<Slot> slots_;
  ir::Expr condition_ = nullptr;
};

ir::Expr Evaluator::test(const Loop& loop) {
  execute(loop.condition_variable);
  return loop.condition != nullptr ? number(loop.condition) : ir::boolean(true);
}

void Evaluator::take_turn(const Loop& loop) {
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
  const std::size_t reads = accesses.size(), exits = frame().broken.size() + frame().returned.size();
  const int nodes = ir::node_count();
  for (int turn = 0; state_; ++turn) {
    if (turn > 0 || loop.tests_first) {
      std::optional<State> before = state_;
      const ir::Expr condition = test(loop);
      if (ir::is_constant(condition, 0)) break;
      if (!ir::is_constant(condition) && !condition->varying) {
        state_ = std::move(before);
        Roller(*this, loop).run();
        break;
      }
      branch(condition, [] {}, [&] { wait_in(frame().broken); });
    }
    if (may_give_up && turn > 0 &&
        (accesses.size() - reads > most_unrolled_reads || ir::node_count() - nodes > most_unrolled_nodes))
      throw Unsupported{};
    if (frame().broken.size() + frame().returned.size() - exits > most_exits)
      throw Unsupported{"it has a loop whose number of turns depends on the data"};
    if (turn == most_turns)
      throw Unsupported{"it has a loop of more than " + std::to_string(most_turns) + " turns"};
    take_turn(loop);
  }
}

void Evaluator::execute_loop(const Loop& loop) {
  const std::vector<ir::Expr> path = state_->path;
  const std::size_t broken = frame().broken.size(), returned = frame().returned.size();
  ++loop_depth_;
  const bool may_roll = loop.tests_first && !cannot_roll_.contains(loop.statement);
  if (!may_roll || !attempt([&] { return unroll(loop, true), Value{}; })) {
    if (!may_roll || !attempt([&] { return Roller(*this, loop).run(), Value{}; })) {
      if (may_roll) cannot_roll_.insert(loop.statement);
      unroll(loop, false);
    }
  }
  --loop_depth_;
  rejoin(frame().broken, broken);
  if (state_ && frame().returned.size() == returned) state_->path = path;
}

}  // namespace slope::frontend
