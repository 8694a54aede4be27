#include "frontend/line_stages.hpp"

#include <algorithm>
#include <map>

#include "codegen/ir/loop.hpp"
#include "codegen/ir/rewrite.hpp"
#include "frontend/evaluate/value.hpp"

namespace slope::frontend {
namespace {

using ir::Expr;
using ir::Op;

/// As the runtime's `Stage` numbers them.
enum : int { row_result = -1, cell_result = -2, turns_result = -3 };

/// Each is a kernel to compile, and a call for each row.
constexpr std::size_t most_loops = 8, most_results = 64;

/// Stage 2n comes before writing loop n, and stage 2n + 1 is its body. They are made from the last to the
/// first, since each adds to the results of those before it.
class Cutter {
 public:
  Cutter(const ir::Udf& udf, const Filling& filling, Expr turn)
      : udf_(udf),
        loops_(filling.loops),
        turn_(turn),
        out_(std::ssize(udf.inputs)),
        stages_(2 * loops_.size() + 1) {
    if (loops_.size() > most_loops) throw Unsupported{"too many of its loops write"};
    for (std::size_t n = 0; n < loops_.size(); ++n) {
      add_writes(stages_[2 * n], loops_[n].before);
      stages_[2 * n].push_back({turns_result, loops_[n].turns});
      add_writes(stages_[2 * n + 1], loops_[n].each_turn);
    }
    add_writes(stages_.back(), filling.writes);
    if (udf.escapes()) stages_.back().push_back({turns_result, ir::index(0)});
  }

  std::vector<ir::Udf> run() {
    const Expr escape = in_stage(udf_.escape, static_cast<int>(stages_.size()) - 1);
    for (int stage = static_cast<int>(stages_.size()) - 1; stage >= 0; --stage) {
      for (std::size_t n = 0; n < stages_[stage].size(); ++n) {
        const Expr value = in_stage(stages_[stage][n].value, stage);
        if (stages_[stage][n].kind == row_result && value->varying) throw unlike_lines();
        stages_[stage][n].value = value;
      }
      if (stages_[stage].size() > most_results)
        throw Unsupported{"it keeps or writes too many values at once"};
    }
    std::vector<ir::Udf> all;
    for (const std::vector<Output>& outputs : stages_)
      if (!outputs.empty()) all.push_back(udf_of(outputs, all.size()));
    if (udf_.escapes()) all.back().escape = escape;
    return all;
  }

 private:
  struct Output {
    int kind;
    Expr value;
  };

  static Unsupported unlike_lines() {
    return {"a loop that writes has a counter that does not go in equal steps"};
  }

  static void add_writes(std::vector<Output>& outputs, const std::vector<Write>& writes) {
    for (const Write& write : writes)
      outputs.insert(outputs.end(),
                     {{row_result, ir::cast(ir::Type::i32, write.row)}, {cell_result, write.value}});
  }

  /// The writing loop that `e` is a result of, or -1.
  int writer_of(Expr e) const {
    const auto found =
        std::ranges::find(loops_, e->op == Op::result ? e->args[0] : nullptr, &WritingLoop::loop);
    return found != loops_.end() ? static_cast<int>(found - loops_.begin()) : -1;
  }

  /// The first stage that can compute a value which uses no variable of a writing loop.
  int earliest(Expr root) {
    const auto is_new = [&](Expr e) { return !earliest_.contains(e) && writer_of(e) < 0; };
    for (const Expr e : ir::nodes_of(root, is_new)) {
      if (earliest_.contains(e)) continue;
      int stage = writer_of(e) >= 0 ? 2 * writer_of(e) + 2 : 0;
      if (e->op == Op::load && e->value == out_) stage = 2 * static_cast<int>(e->args[0]->value);
      for (const Expr arg : writer_of(e) < 0 ? e->args : std::vector<Expr>())
        stage = std::max(stage, earliest_.at(arg));
      earliest_[e] = stage;
    }
    return earliest_.at(root);
  }

  Expr slot(int number) const { return ir::load(slots_[number], out_ + 1 + number, {}); }

  Expr saved(Expr value) {
    const auto [known, is_new] = saved_.emplace(value, slots_.size());
    if (is_new) {
      slots_.push_back(value->type);
      stages_[earliest(value)].push_back({known->second, value});
    }
    return slot(known->second);
  }

  Expr carried(int loop, int variable) {
    const auto [known, is_new] = carried_.emplace(std::pair(loop, variable), slots_.size());
    if (is_new) {
      const ir::LoopParts parts(loops_[loop].loop);
      const auto before = 2 * static_cast<std::size_t>(loop);
      slots_.push_back(parts.first[variable]->type);
      stages_[before].push_back({known->second, parts.first[variable]});
      stages_[before + 1].push_back({known->second, parts.next[variable]});
    }
    return slot(known->second);
  }

  /// `root` with slots in the place of all that earlier stages and turns compute.
  Expr in_stage(Expr root, int stage) {
    const bool is_body = stage % 2 == 1;
    const auto is_variable = [&](Expr e) {
      return is_body && (e->op == Op::counter || e->op == Op::carried) && e->value == 1;
    };
    const auto is_earlier = [&](Expr e) {
      const bool is_cell = e->op == Op::load && e->args.empty();
      return e->varying && e->loops == 0 && e->op != Op::loop && !is_cell && earliest(e) < stage;
    };
    const auto enter = [&](Expr e) {
      return (e->varying || e->loops != 0) && !is_variable(e) && writer_of(e) < 0 && !is_earlier(e);
    };
    const auto rule = [&](Expr e, ir::Node copy) -> Expr {
      if (e->varying && writer_of(e) >= 0) return carried(writer_of(e), e->slot);
      if (is_earlier(e)) return saved(e);
      // The moment of a load is a variable too, but none that the loop carries.
      if (is_variable(e)) return e->op == Op::counter ? turn_ : e->slot < 0 ? e : carried(stage / 2, e->slot);
      if (e->op == Op::load && e->value == out_) copy.args.erase(copy.args.begin());
      // What was the same in all lines is not known to be so once it comes from a slot.
      for (std::size_t n = 0; n < copy.args.size() && (e->op == Op::loop || e->op == Op::table); ++n)
        if (copy.args[n]->varying && !e->args[n]->varying) throw unlike_lines();
      return copy.args == e->args ? e : ir::make(std::move(copy));
    };
    return ir::rewrite(root, rule, enter);
  }

  ir::Udf udf_of(const std::vector<Output>& outputs, std::size_t number) const {
    ir::Udf stage = udf_;
    stage.name += "_stage" + std::to_string(number);
    stage.speculative = true;
    stage.applied = false;
    stage.premise = ir::boolean(true);
    stage.escape = ir::boolean(false);
    stage.inputs.push_back({"filled", ir::Role::line, udf_.results[0].type});
    for (const ir::Type type : slots_) stage.inputs.push_back({"slot", ir::Role::cell, type});
    stage.results.clear();
    stage.roles += ':';
    for (const auto& [kind, value] : outputs) {
      stage.roles += ' ' + std::to_string(kind);
      stage.results.push_back({value->type, 0, {}, {value}});
    }
    return stage;
  }

  const ir::Udf& udf_;
  const std::vector<WritingLoop>& loops_;
  Expr turn_;
  /// The input that the line to fill is.
  Index out_;
  std::vector<std::vector<Output>> stages_;
  std::vector<ir::Type> slots_;
  std::map<Expr, int> saved_, earliest_;
  std::map<std::pair<int, int>, int> carried_;
};

}  // namespace

std::vector<ir::Udf> cut_into_stages(const ir::Udf& udf, const Filling& filling, ir::Expr turn) {
  return Cutter(udf, filling, turn).run();
}

}  // namespace slope::frontend
