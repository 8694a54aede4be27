// Turns a loop of the source into a loop of the IR, with the variables that it changes as its slots.
//
// A loop of the IR takes the same turns in every cell. Where cells leave at different times, each carries
// whether it is still alive, and those that are not keep their values.
#include <ranges>

#include "codegen/analysis/turns.hpp"
#include "codegen/ir/loop.hpp"
#include "codegen/ir/rewrite.hpp"
#include "frontend/evaluate/evaluator.hpp"

namespace slope::frontend {

using ir::Expr;
using ir::LoopBuilder;
using ir::Op;
using ir::Type;
using Kind = Value::Kind;

namespace {

/// A loop that no formula counts is cut off at one of these, and a cell that needs more takes the checked
/// path. Cells that nobody wants are computed too and might never finish, so where the data decides the limit
/// is low.
constexpr Index most_turns = 1 << 24, most_turns_by_data = 2 * ir::widest_useful_bound;

/// The slots that every loop has. Each variable has two more.
enum : int { alive_slot, returned_slot, escaped_slot, turns_slot, first_free_slot };

Expr any_of(std::span<const Expr> conditions) {
  Expr any = ir::boolean(false);
  for (const Expr condition : conditions) any = ir::either(any, condition);
  return any;
}

Expr all_fixed(std::vector<Expr> facts, bool (*is_fixed)(Expr)) {
  std::erase_if(facts, [&](Expr fact) { return !is_fixed(fact); });
  return ir::all_of(facts);
}

bool is_same_in_all_cells(Expr e) { return !e->varying; }

Unsupported cannot_follow() { return {"it has a loop whose variables cannot be followed"}; }

}  // namespace

class Evaluator::Roller {
 public:
  Roller(Evaluator& evaluator, const Loop& loop)
      : e_(evaluator),
        loop_(loop),
        entry_(*evaluator.state_),
        before_(evaluator.found),
        newest_(evaluator.objects_made_),
        depth_(evaluator.rolled_.depth),
        guard_(all_fixed(entry_.path, is_same_in_all_cells)) {}

  /// Turns are tried until it is known which variables change, and which of those differ between cells.
  void run() {
    for (int round = 0;; ++round) {
      if (round == 8) throw cannot_follow();
      delay_ = unfinished_ = nullptr;
      head_holds_ = false;
      while (try_turn(nullptr)) continue;
      for (Slot& slot : slots_) slot.step = step_of(slot);
      count();
      if (!try_turn(LoopBuilder::counter(depth_, count_))) break;
    }
    bound_reads();
    finish();
  }

 private:
  /// A number, or the offset of a pointer, that the loop changes.
  struct Slot {
    int object;
    Index place;
    /// What it holds at first. For a pointer this also says into which object.
    Value first;
    /// After a turn: in the cells that go on, and in all of them.
    Expr next = nullptr, merged = nullptr;
    bool varying = false;
    /// Set for an induction variable, which then needs no carrying.
    Expr step = nullptr;
  };

  /// What the last try showed.
  struct Turn {
    Expr test, leaves, returns, escapes;
    /// What holds in the cells that go on.
    std::vector<Expr> facts;
  };

  bool is_masked() const { return leaves_early_ || cells_differ_; }
  Expr carried(int slot, Type type, bool varying) const {
    return LoopBuilder::carried(depth_, slot, type, varying);
  }
  Expr alive() const { return carried(alive_slot, Type::boolean, cells_differ_); }
  int number_of(const Slot& slot) const {
    return first_free_slot + 2 * static_cast<int>(&slot - slots_.data());
  }

  /// The first slot of a variable goes on as if no cell had left, and so can stay the same in all cells. The
  /// second is what each cell really holds.
  Expr running(const Slot& slot) const {
    return carried(number_of(slot), slot.first.expr->type, slot.varying);
  }
  Expr held(const Slot& slot) const {
    return carried(number_of(slot) + 1, slot.first.expr->type,
                   cells_differ_ || slot.varying || (slot.merged && slot.merged->varying));
  }

  /// A variable within a turn. Without the turn's number, induction variables are carried like any other.
  Expr stand_in(const Slot& slot, Expr turn) const {
    if (turn == nullptr || slot.step == nullptr)
      return slot.varying && is_masked() ? held(slot) : running(slot);
    const Type type = slot.first.expr->type, wide = ir::size_of(type) < 4 ? Type::i32 : type;
    const Expr own_turn = delay_ != nullptr ? ir::subtract(turn, delay_) : turn;
    const Expr gain = ir::multiply(ir::cast(wide, own_turn), ir::cast(wide, slot.step));
    return e_.without_cancelled_terms(ir::cast(type, ir::add(ir::cast(wide, slot.first.expr), gain)));
  }

  /// The cells that take part in a turn.
  Expr is_active(Expr turn) const {
    if (!cells_differ_) return ir::boolean(true);
    return delay_ != nullptr ? ir::both(alive(), ir::opposite(ir::less(turn, delay_))) : alive();
  }

  Expr step_of(const Slot& slot) const {
    const Expr own = stand_in(slot, nullptr);
    if (!ir::is_integer(own->type)) return nullptr;
    ir::Linear gain = ir::Linear::modular(slot.next);
    const Expr step = gain.take(own) == 1 ? ir::cast(own->type, gain.expr()) : nullptr;
    return step != nullptr && !ir::depends_on_loop(step, depth_) ? step : nullptr;
  }

  static void set(State& state, const Slot& slot, Expr value) {
    state.writable(slot.object)[slot.place] = {slot.first.kind, value, slot.first.object};
  }

  /// Runs one turn on stand-ins. True when that shows something new.
  bool try_turn(Expr turn) {
    e_.found = before_;
    if (writes_) e_.found.filling = {before_.filling.loops, {}, carried(-1, Type::i64, false)};
    const std::size_t written = e_.found.filling.writes.size();
    State start = entry_;
    for (const Slot& slot : slots_) set(start, slot, stand_in(slot, turn));
    if (cells_differ_) start.path.push_back(is_active(turn));
    e_.state_ = start;
    Frame& frame = e_.frame();
    const std::size_t broken = frame.broken.size(), returned = frame.returned.size();
    turn_.test = e_.test(loop_);
    if (is_masked() && !head_holds_ && e_.state_)
      e_.branch(turn_.test, [] {}, [&] { e_.wait_in(frame.broken); });
    const std::size_t left_at_head = frame.broken.size();
    e_.take_turn(loop_);
    if (!e_.state_) throw cannot_follow();

    const auto since_start = [&](const State& state) {
      return std::span(state.path).subspan(start.path.size());
    };
    const auto any_in = [&](const std::vector<State>& waiting, std::size_t first) {
      std::vector<Expr> ways;
      for (const State& state : waiting | std::views::drop(first))
        ways.push_back(ir::all_of(since_start(state)));
      return any_of(ways);
    };
    turn_.returns = any_in(frame.returned, returned);
    turn_.leaves = ir::either(any_in(frame.broken, broken), turn_.returns);
    turn_.escapes = any_of(std::span(e_.found.escapes).subspan(before_.escapes.size()));
    turn_.facts = ir::conjuncts_of(since_start(*e_.state_));
    bool news = raise(leaves_early_, frame.broken.size() > left_at_head || frame.returned.size() > returned);
    news |= raise(writes_, e_.found.filling.writes.size() > written);
    if (writes_ && depth_ > 1) throw Unsupported{"it fills its line in a loop within a loop"};
    news |= raise(cells_differ_, turn_.test->varying || turn_.leaves->varying);

    const State going_on = *e_.state_;
    e_.rejoin(frame.broken, broken);
    e_.rejoin(frame.returned, returned);
    for (const State* after : {&going_on, &std::as_const(*e_.state_)}) news |= note_changes(start, *after);
    for (Slot& slot : slots_) {
      slot.next = value_in(going_on, slot);
      slot.merged = value_in(*e_.state_, slot);
      news |= raise(slot.varying, slot.first.expr->varying ||
                                      (slot.next->varying && (turn == nullptr || slot.step == nullptr)));
    }
    return news;
  }

  static bool raise(bool& flag, bool wanted) { return wanted && !std::exchange(flag, true); }

  static Expr value_in(const State& state, const Slot& slot) {
    const Object& object = *state.objects.at(slot.object);
    const auto found = object.find(slot.place);
    if (found == object.end()) return slot.first.expr;
    const Value& value = found->second;
    if (value.kind != slot.first.kind || value.object != slot.first.object ||
        value.expr->type != slot.first.expr->type || value.partition)
      throw cannot_follow();
    return value.expr;
  }

  bool note_changes(const State& start, const State& end) {
    const std::size_t known = slots_.size();
    for (const auto& [number, before] : start.objects) {
      const Object& after = *end.objects.at(number);
      if (&after == before.get()) continue;
      if (!std::ranges::includes(after | std::views::keys, *before | std::views::keys)) throw cannot_follow();
      for (const auto& [place, value] : after) {
        const auto old = before->find(place);
        const auto is_here = [&, number = number, place = place](const Slot& slot) {
          return slot.object == number && slot.place == place;
        };
        if ((old != before->end() && old->second == value) || std::ranges::any_of(slots_, is_here)) continue;
        if (value.kind != Kind::number && (value.kind != Kind::pointer || std::abs(value.object) > newest_))
          throw cannot_follow();
        slots_.push_back({number, place,
                          old != before->end()
                              ? old->second
                              : Value{value.kind, ir::number(value.expr->type, 0), value.object}});
        if (slots_.back().first.expr == nullptr || slots_.back().first.partition) throw cannot_follow();
      }
    }
    return slots_.size() > known;
  }

  /// Something from the last try, with the induction variables of that turn.
  Expr in_turn(Expr value, Expr turn) const {
    for (const Slot& slot : slots_)
      if (slot.step != nullptr) value = ir::replace(value, stand_in(slot, nullptr), stand_in(slot, turn));
    return value;
  }

  /// The count may be anything where the uniforms keep the UDF from getting here.
  void assume(const ir::Premises& premises) {
    before_.premises.add(ir::either(ir::opposite(all_fixed(entry_.path, ir::is_invariant)), premises.expr()));
  }

  void count() {
    const std::vector<Expr> tests = ir::conjuncts_of({&turn_.test, 1});
    std::vector<Expr> same;
    std::ranges::copy_if(tests, std::back_inserter(same), is_same_in_all_cells);
    is_cut_off_ = false;
    head_holds_ = same == tests;
    const bool is_counted = same.size() == 1 && (cells_differ_ || !leaves_early_);
    if (const auto turns =
            is_counted ? ir::count_turns(in_turn(same[0], ir::any_turn(depth_)), depth_) : std::nullopt) {
      assume(turns->premises);
      count_ = turns->value;
    } else if (!cells_differ_ ||
               std::ranges::any_of(same, [&](Expr test) { return ir::depends_on_loop(test, depth_); })) {
      count_by_running(ir::all_of(same));
    } else {
      head_holds_ = false;
      count_slowest_cell(tests);
    }
  }

  /// What is the same in all cells can be run beforehand, just to count its turns.
  void count_by_running(Expr test) {
    const Expr turn = LoopBuilder::counter(depth_, ir::index(most_turns));
    const Expr going = carried(alive_slot, Type::boolean, false),
               turns = carried(turns_slot, Type::i64, false);
    LoopBuilder loop(depth_, ir::index(most_turns), guard_);
    for (const Slot& slot : slots_)
      if (!slot.varying && slot.step == nullptr)
        loop.carry(number_of(slot), slot.first.expr, in_turn(slot.next, turn));
    test = in_turn(test, turn);
    loop.carry(alive_slot, guard_,
               cells_differ_ ? test : ir::both(test, ir::opposite(in_turn(turn_.leaves, turn))));
    loop.carry(turns_slot, ir::index(0), ir::add(turns, ir::cast(Type::i64, test)));
    loop.go_on_while(going);
    const std::vector<Expr> results =
        ir::without_unused_slots({loop.result(turns_slot), loop.result(alive_slot)});
    count_ = results[0];
    unfinished_ = results[1];
    before_.premises.add(e_.found.premises);
  }

  void count_slowest_cell(std::vector<Expr> conditions) {
    const std::size_t at_head = conditions.size();
    conditions.insert(conditions.end(), turn_.facts.begin(), turn_.facts.end());
    for (std::size_t n = 0; n < conditions.size(); ++n) {
      auto turns = ir::count_turns(in_turn(conditions[n], ir::any_turn(depth_)), depth_);
      if (!turns) continue;
      // A cell that leaves from within the body has begun one turn more.
      const Expr own =
          n < at_head ? turns->value : ir::add(ir::max(turns->value, ir::index(0)), ir::index(1));
      const std::optional<ir::Given<Expr>> delay = find_delay();
      ir::Bounder bounder;
      const auto most = bounder.limit(bounder.exact(delay ? ir::add(own, delay->value) : own), 1);
      if (!most) continue;
      assume(turns->premises.add(most->premises));
      count_ = most->value;
      if (delay) stagger(*delay);
      return;
    }
    count_ = ir::index(most_turns_by_data);
    is_cut_off_ = true;
  }

  /// In a window that is clipped at the array's edge, cells begin at different offsets. If those that skip
  /// some wait as many turns, all read the same offset in a turn, and so a whole vector at once.
  std::optional<ir::Given<Expr>> find_delay() const {
    for (const Access& access : e_.found.accesses | std::views::drop(before_.accesses.size())) {
      for (const Expr offset : access.plain_offsets) {
        ir::Bounder bounder;
        const Expr turn = ir::any_turn(depth_);
        const Index pace = ir::Linear::modular(ir::cast(Type::i32, in_turn(offset, turn))).take(turn);
        const Expr start = in_turn(offset, ir::index(0));
        if (std::abs(pace) != 1 || !start->varying || ir::depends_on_loop(start, depth_) ||
            ir::contains(start, [](Expr part) { return part->op == Op::load || part->op == Op::lookup; }))
          continue;
        auto earliest = bounder.limit(bounder.exact(start), static_cast<int>(-pace));
        if (!earliest) continue;
        earliest->value =
            pace > 0 ? ir::subtract(start, earliest->value) : ir::subtract(earliest->value, start);
        return earliest;
      }
    }
    return std::nullopt;
  }

  void stagger(const ir::Given<Expr>& delay) {
    assume(delay.premises);
    delay_ = delay.value;
    e_.rolled_.staggered |= 1U << depth_;
    for (Slot& slot : slots_) slot.varying |= slot.step == nullptr;
  }

  LoopBuilder whole_loop() const {
    const Expr active = is_active(LoopBuilder::counter(depth_, count_));
    LoopBuilder loop(depth_, count_, guard_);
    for (const Slot& slot : slots_) {
      loop.carry(number_of(slot), slot.first.expr, slot.next);
      if (is_masked())
        loop.carry(number_of(slot) + 1, slot.first.expr, ir::select(active, slot.merged, held(slot)));
    }
    const auto ever = [&](int slot, Expr now) {
      loop.carry(slot, ir::boolean(false), ir::either(carried(slot, Type::boolean, now->varying), now));
    };
    ever(returned_slot, ir::both(active, turn_.returns));
    ever(escaped_slot, turn_.escapes);
    loop.carry(alive_slot, cells_differ_ ? ir::all_of(entry_.path) : ir::boolean(true),
               ir::both(alive(), ir::opposite(ir::both(active, turn_.leaves))));
    if (cells_differ_) loop.go_on_while(alive());
    return loop;
  }

  /// An offset that no formula bounds, such as one that doubles, is bounded by what it is in each turn.
  void bound_reads() {
    std::map<Expr, Expr> bounded;
    for (Access& access : e_.found.accesses | std::views::drop(before_.accesses.size())) {
      for (Expr& offset : access.read.offsets) {
        const std::vector<Expr> ends = offset->op == Op::opaque ? offset->args : std::vector{offset, offset};
        if (ends.empty() || ends[0]->varying || ends[1]->varying || !ir::depends_on_loop(offset, depth_))
          continue;
        const auto [known, fresh] = bounded.emplace(offset, offset);
        if (fresh && !ir::bounds_of(offset).exist()) {
          LoopBuilder loop = whole_loop();
          const int least = first_free_slot + 2 * static_cast<int>(slots_.size()), most = least + 1;
          loop.carry(least, ir::index(0), ir::min(carried(least, Type::i64, false), ends[0]));
          loop.carry(most, ir::index(0), ir::max(carried(most, Type::i64, false), ends[1]));
          known->second =
              ir::opaque(Type::i64, ir::without_unused_slots({loop.result(least), loop.result(most)}));
        }
        offset = known->second;
      }
    }
  }

  /// A slot of its own sets it apart from a loop that computes the same and writes nothing.
  void list_as_writing(LoopBuilder& loop, Expr turns) {
    if (is_cut_off_) throw Unsupported{"it fills its line in a loop that only the cells end"};
    Filling& filling = e_.found.filling;
    const Expr number = ir::index(std::ssize(filling.loops) + 1);
    loop.carry(turns_slot, ir::index(0), ir::add(carried(turns_slot, Type::i64, true), number));
    const Expr result = loop.result(turns_slot);
    // One that is known to take no turn has been simplified away.
    if (result->op != Op::result) return void(filling = before_.filling);
    filling.loops.push_back(
        {before_.filling.writes, std::exchange(filling.writes, {}), result->args[0], turns});
    filling.moment = number;
  }

  void finish() {
    LoopBuilder loop = whole_loop();
    const Expr turns = ir::select(guard_, ir::max(count_, ir::index(0)), ir::index(0));
    if (writes_) list_as_writing(loop, turns);
    e_.found.escapes = before_.escapes;
    e_.state_ = entry_;
    --e_.rolled_.depth;
    if (!ir::is_constant(turn_.escapes, 0)) e_.found.escapes.push_back(loop.result(escaped_slot));
    if (unfinished_ != nullptr) e_.escape_if(unfinished_);
    for (const Slot& slot : slots_)
      set(*e_.state_, slot, loop.result(number_of(slot) + (is_masked() ? 1 : 0)));
    if (!ir::is_constant(turn_.returns, 0))
      e_.branch(loop.result(returned_slot), [&] { e_.wait_in(e_.frame().returned); }, [] {});
    if (!e_.state_) return;

    const Expr stayed = is_masked() ? loop.result(alive_slot) : ir::boolean(true);
    if (is_cut_off_) return e_.escape_if(stayed);
    // The cells that are left fail the test once more, which may read a cell or change a variable.
    e_.branch(
        stayed,
        [&] {
          for (const Slot& slot : slots_)
            if (slot.step != nullptr) set(*e_.state_, slot, stand_in(slot, turns));
          e_.test(loop_);
        },
        [] {});
  }

  Evaluator& e_;
  const Loop& loop_;
  const State entry_;
  /// Each try starts from these.
  Findings before_;
  const int newest_, depth_;
  /// A loop that the UDF would not reach may have any count, so it only runs when it would be reached.
  const Expr guard_;

  std::vector<Slot> slots_;
  Turn turn_ = {};
  /// Whether it has a `break` or a `return`, and whether cells take different numbers of turns.
  bool leaves_early_ = false, cells_differ_ = false;
  /// Whether it writes to the line that a UDF of `lines` fills.
  bool writes_ = false;

  Expr count_ = nullptr;
  /// The turns that each cell waits before its own first, or null.
  Expr delay_ = nullptr;
  /// Whether counting by running gave up, or null.
  Expr unfinished_ = nullptr;
  /// Whether the count alone makes sure of the loop's test, and whether it is only a limit to the effort.
  bool head_holds_ = false, is_cut_off_ = false;
};

void Evaluator::roll(const Loop& loop, bool optional) {
  const Rolled outer = rolled_;
  if (++rolled_.depth > ir::deepest_loop) throw Unsupported{"its loops nest too deeply"};
  if (optional) rolled_.optional |= 1U << rolled_.depth;
  Roller(*this, loop).run();
  rolled_ = outer;
}

}  // namespace slope::frontend
