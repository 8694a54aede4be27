#include "codegen/passes/share.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <unordered_map>

#include "codegen/analysis/cost.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

constexpr int most_new_stages = 3;

/// A stage is one more loop over each row, so it has to save this part of the work, and a few instructions.
constexpr double least_share = 0.15, stage_cost = 3;

using Place = std::array<Index, 8>;

Place operator-(Place a, const Place& b) {
  std::ranges::transform(a, b, a.begin(), std::minus{});
  return a;
}

/// Sorts the nodes of a stage into kinds, within which all are shifts of one another.
class Kinds {
 public:
  explicit Kinds(const std::vector<Expr>& values) : nodes(nodes_of(values)) {
    for (const Expr e : nodes) classify(e);
  }

  struct Member {
    int kind;
    /// The offset of its first load.
    Place place;
  };

  std::vector<Expr> nodes;
  std::unordered_map<Expr, Member> members;
  std::vector<std::map<Place, Expr>> kinds;

 private:
  void classify(Expr e) {
    if (!e->varying || e->loops != 0 || (e->op != Op::load && e->op < Op::cast)) return;
    std::vector<Index> key{static_cast<Index>(e->op), static_cast<Index>(e->type), e->value};
    key.insert(key.end(), e->name.begin(), e->name.end());
    std::optional<Place> place;
    if (e->op == Op::load) {
      if (!is_fixed_load(e)) return;
      std::ranges::transform(e->args, place.emplace().end() - e->args.size(), &Node::value);
    }
    for (const Expr arg : e->op == Op::load ? std::span<const Expr>() : e->args) {
      if (!arg->varying) {
        key.push_back(-1 - arg->id);
        continue;
      }
      const auto member = members.find(arg);
      if (member == members.end()) return;
      if (!place) place = member->second.place;
      const Place relative = member->second.place - *place;
      key.push_back(member->second.kind);
      key.insert(key.end(), relative.begin(), relative.end());
    }
    const auto [known, fresh] = numbers_.emplace(key, kinds.size());
    if (fresh) kinds.emplace_back();
    members[e] = {known->second, *place};
    kinds[known->second][*place] = e;
  }

  std::map<std::vector<Index>, int> numbers_;
};

/// A new stage, and what is left of the old one.
struct Split {
  std::vector<Expr> shared, rest;
};

/// Moves the outermost nodes of the chosen kinds into buffers that are numbered from `first_buffer`.
Split split(const std::vector<Expr>& values, const Kinds& all, const std::set<int>& chosen,
            int first_buffer) {
  const auto is_chosen = [&](Expr e) {
    return all.members.contains(e) && chosen.contains(all.members.at(e).kind);
  };
  Split result;
  std::map<int, int> buffers;
  for (const Expr e : nodes_of(values, [&](Expr e) { return !is_chosen(e); }))
    if (is_chosen(e) && buffers.emplace(all.members.at(e).kind, first_buffer + buffers.size()).second)
      result.shared.push_back(all.kinds[all.members.at(e).kind].begin()->second);
  result.rest = rewrite(values, [&](Expr e, const Node&) -> Expr {
    if (!is_chosen(e) || !buffers.contains(all.members.at(e).kind)) return nullptr;
    const auto& [kind, place] = all.members.at(e);
    std::vector<Expr> offsets;
    for (const Index offset : place - all.kinds[kind].begin()->first)
      if (offset != 0 || !offsets.empty()) offsets.push_back(index(offset));
    return load(e->type, buffers[kind], offsets);
  });
  return result;
}

std::optional<Split> best_split(const std::vector<Expr>& values, int first_buffer) {
  const Kinds all(values);
  // Kinds that repeat in the same pattern make one stage. A buffer of bools would slow the vectors down.
  std::map<std::vector<Place>, std::set<int>> patterns;
  for (int kind = 0; kind < std::ssize(all.kinds); ++kind) {
    const auto& [first, example] = *all.kinds[kind].begin();
    if (all.kinds[kind].size() < 2 || example->op == Op::load || example->type == Type::boolean) continue;
    std::vector<Place> pattern;
    for (const auto& [place, e] : all.kinds[kind]) pattern.push_back(place - first);
    patterns[pattern].insert(kind);
  }
  std::optional<Split> best;
  double best_cost = cost_of(values) * (1 - least_share) - stage_cost;
  int attempts = 0;
  for (const auto& [pattern, kinds] : patterns) {
    if (++attempts > 32) break;
    Split candidate = split(values, all, kinds, first_buffer);
    const double cost = cost_of(candidate.rest) + cost_of(candidate.shared) +
                        1.5 * static_cast<double>(candidate.shared.size());
    if (cost >= best_cost) continue;
    best_cost = cost;
    best = std::move(candidate);
  }
  return best;
}

}  // namespace

void share_between_cells(Kernel& kernel) {
  int added = 0;
  for (std::size_t n = 0; n < kernel.stages.size() && added < most_new_stages;) {
    std::optional<Split> found = best_split(kernel.stages[n].values, static_cast<int>(kernel.sources.size()));
    if (!found) {
      ++n;
      continue;
    }
    Stage stage{"shared by neighbouring cells", kernel.stages[n].location, found->shared};
    for (const Expr value : stage.values) {
      stage.buffers.push_back(static_cast<int>(kernel.sources.size()));
      kernel.sources.push_back({"shared", value->type});
    }
    kernel.stages[n].values = found->rest;
    kernel.stages.insert(kernel.stages.begin() + static_cast<Index>(n), stage);
    ++added;
  }
}

}  // namespace slope::ir
