#include "cascade/find.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <ranges>
#include <unordered_set>

#include "cascade/builder.hpp"
#include "comm/collective.hpp"
#include "graph/order.hpp"

namespace slope::detail {
namespace {

constexpr Index most_steps = 96;
/// Steps with no halo between them are pulled tile by tile just as well, unless they are this many.
constexpr Index fewest_pointwise_steps = 8;
/// A plain chain joins shorter rows into long ones, which a cascade does not.
constexpr Index shortest_row = 32;

class Finder {
 public:
  explicit Finder(const std::vector<NodePtr>& roots)
      : order_(in_order(roots, [](const NodePtr& node) -> const Node& { return *node; })) {
    for (const NodePtr& root : roots) readers_[root.get()].push_back(nullptr);
    for (const Node* node : order_)
      for (const NodePtr& input : node->inputs()) readers_[input.get()].push_back(node);
    for (const Node* node : order_ | std::views::reverse)
      if (std::ranges::all_of(readers_[node], [&](const Node* reader) { return skips_cells(reader); }))
        sampled_.insert(node);
  }

  Cascades run() {
    for (std::size_t next = 0; next < order_.size();) {
      if (!is_step(*order_[next])) {
        ++next;
        continue;
      }
      for (const std::vector<const Node*>& steps : connected(next_stretch(next))) consider(steps);
    }
    return std::move(found_);
  }

 private:
  /// A cascade computes every cell, so what is wanted only at a stride stays out of it.
  bool is_step(const Node& node) const { return can_cascade(node) && !sampled_.contains(&node); }

  bool skips_cells(const Node* reader) const {
    if (reader == nullptr) return false;
    const auto* kernel = dynamic_cast<const KernelNode*>(reader);
    const bool passes_on = reader->converts() || reader->part() >= 0 ||
                           (kernel != nullptr && kernel->application()->is_pointwise());
    return passes_on ? sampled_.contains(reader) : reader->reading(0) == Reading::sampled;
  }

  /// The steps from `next` on that are cheapest together. Other nodes may stand between them, but no step
  /// may depend on one that reads an earlier step.
  std::vector<const Node*> next_stretch(std::size_t& next) const {
    const Coords& shape = order_[next]->shape();
    CascadeBuilder builder;
    std::vector<const Node*> steps;
    std::unordered_set<const Node*> too_late;
    std::size_t best = 0;
    double least = HUGE_VAL;
    for (std::size_t n = next++; n < order_.size() && std::ssize(steps) < most_steps; ++n) {
      const Node& node = *order_[n];
      const auto is_too_late = [&](const NodePtr& input) { return too_late.contains(input.get()); };
      const auto is_made_here = [&](const NodePtr& input) { return builder.has(*maker_of(*input).first); };
      if (!is_step(node)) {
        const bool is_result = builder.has(*maker_of(node).first);
        if (!is_result && (std::ranges::any_of(node.inputs(), is_made_here) ||
                           std::ranges::any_of(node.inputs(), is_too_late)))
          too_late.insert(&node);
        continue;
      }
      if (node.shape() != shape || std::ranges::any_of(node.inputs(), is_too_late) || !builder.add(node))
        break;
      steps.push_back(&node);
      // The last few steps of a loop are not worth a pass of their own.
      const bool is_last = !has_step_among(readers_.at(&node));
      if (is_last && steps.size() == 1) break;
      const double cost =
          cascade_cost(builder.load(), shape, spills(builder.load(), shape)) * (is_last ? 0.9 : 1);
      if (cost > 1.5 * least) break;
      if (cost > least) continue;
      least = cost;
      best = steps.size();
      next = n + 1;
    }
    steps.resize(best);
    return steps;
  }

  /// Whether the arrays of one step are more than the ranks can hold.
  bool spills(const CascadeLoad& load, const Coords& shape) const {
    if (!held_bytes_) held_bytes_ = comm::min(allowance(Use::held));
    return shape.product() / comm::ranks() > *held_bytes_ / (load.array_bytes / load.steps);
  }

  bool has_step_among(const std::vector<const Node*>& readers) const {
    return std::ranges::any_of(readers, [&](const Node* reader) {
      return reader != nullptr &&
             (maker_of(*reader).first != reader ? has_step_among(readers_.at(reader)) : is_step(*reader));
    });
  }

  /// The sets of steps that read each other, each in its order.
  static std::vector<std::vector<const Node*>> connected(const std::vector<const Node*>& steps) {
    std::vector<std::size_t> sets(steps.size());
    std::iota(sets.begin(), sets.end(), 0);
    for (std::size_t n = 0; n < steps.size(); ++n)
      for (const NodePtr& input : steps[n]->inputs())
        if (const auto maker = std::ranges::find(steps, maker_of(*input).first); maker != steps.end())
          std::ranges::replace(sets, std::size_t{sets[n]}, std::size_t{sets[maker - steps.begin()]});
    std::map<std::size_t, std::vector<const Node*>> members;
    for (std::size_t n = 0; n < steps.size(); ++n) members[sets[n]].push_back(steps[n]);
    std::vector<std::vector<const Node*>> all;
    for (auto& [set, own] : members) all.push_back(std::move(own));
    return all;
  }

  void consider(const std::vector<const Node*>& steps) {
    if (steps.size() < 2) return;
    CascadeBuilder builder;
    for (const Node* step : steps) builder.add(*step);
    std::vector<const Node*> members, results;
    bool branches = false;
    for (const Node* step : steps) {
      const std::vector<const Node*>& readers = readers_.at(step);
      const bool has_parts = readers[0] != nullptr && maker_of(*readers[0]).first != readers[0];
      members.push_back(step);
      for (const Node* made : has_parts ? readers : std::vector{step}) {
        const std::vector<const Node*>& users = readers_.at(made);
        branches |= has_parts || users.size() > 1;
        members.push_back(made);
        if (std::ranges::any_of(users,
                                [&](const Node* user) { return user == nullptr || !builder.has(*user); }))
          results.push_back(made);
      }
    }
    if (!builder.has_inner_halo() && (std::ssize(steps) < fewest_pointwise_steps || !branches)) return;
    if (!branches && steps[0]->shape()[-1] < shortest_row) return;
    // The chunks that a sparse file never allocated are skipped by asking each step for its constants.
    if (std::ranges::all_of(results,
                            [](const Node* result) { return result->profile().background.has_value(); }))
      return;
    if (results.size() == 1 && is_one_kernel(*results[0], builder)) return;

    for (const Node* member : members) found_[member] = nullptr;
    for (std::size_t n = 0; NodePtr & part : builder.finish(results)) found_[results[n++]] = std::move(part);
  }

  /// Whether slopec has made one loop nest of all the steps.
  static bool is_one_kernel(const Node& result, const CascadeBuilder& builder) {
    const NodePtr fused = result.fused();
    return fused && std::ranges::none_of(fused->inputs(), [&](const NodePtr& input) {
             return builder.has(*maker_of(*input).first);
           });
  }

  const std::vector<const Node*> order_;
  /// Null stands for whoever asks for a root.
  std::unordered_map<const Node*, std::vector<const Node*>> readers_;
  std::unordered_set<const Node*> sampled_;
  /// The least that any rank has. A pass of a single step does not ask.
  mutable std::optional<Index> held_bytes_;
  Cascades found_;
};

}  // namespace

Cascades find_cascades(const std::vector<NodePtr>& roots) { return Finder(roots).run(); }

}  // namespace slope::detail
