#include "codegen/passes/fuse.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "codegen/analysis/cost.hpp"
#include "codegen/analysis/footprint.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

class Fusion {
 public:
  explicit Fusion(const Group& group) : steps_(group.steps), strides_(group.strides), values_(steps_.size()) {
    channels_ = steps_.size() > 1 ? steps_[0].udf->results[0].channels : 0;
    if (channels_ > 0 && !strides_.empty()) strides_.pop_back();
  }

  Kernel run() {
    kernel_.steps = steps_;
    kernel_.spreads_channels = channels_ > 0;
    kernel_.escapes = steps_.back().udf->escapes();
    kernel_.last_step = strides_.empty() ? 1 : strides_.back();
    kernel_.results = steps_.back().udf->results;
    if (channels_ > 0) kernel_.results[0].channels = channels_;
    add_inputs();
    std::string name;
    for (std::size_t n = 0; n < steps_.size(); ++n) {
      const Udf& udf = *steps_[n].udf;
      kernel_.name += (n > 0 ? "+" : "") + udf.name;
      name += (name.empty() ? "" : ", ") + udf.name;
      kernel_.premise = both(kernel_.premise, translate({&udf.premise, 1}, n, 0)[0]);
      if (!udf.has_body()) continue;
      add_values(n);
      if (n + 1 < steps_.size() && worth_inlining(n)) {
        kernel_.inlines_along_rows |= is_read_along_rows(n);
        continue;
      }
      Stage& stage = kernel_.stages.emplace_back(
          Stage{std::exchange(name, ""), udf.location, values_[n], {}, static_cast<int>(n)});
      for (std::size_t k = 0; k < values_[n].size() && n + 1 < steps_.size(); ++k) {
        stage.buffers.push_back(static_cast<int>(kernel_.sources.size()));
        kernel_.sources.push_back({udf.name, values_[n][k]->type});
        values_[n][k] = load(values_[n][k]->type, stage.buffers.back(), {});
      }
    }
    return kernel_;
  }

 private:
  /// Whether step `n` sees the first step's array result as its last axis.
  bool per_channel(std::size_t n) const { return channels_ > 0 && n > 0; }

  Halo halo_of(std::size_t n, std::size_t input) const {
    Halo halo = steps_[n].udf->inputs[input].halo;
    if (per_channel(n) && halo.axes() > 0) {
      halo.before.pop_back();
      halo.after.pop_back();
    }
    return halo;
  }

  void add_inputs() {
    std::vector<Halo> reach(steps_.size());
    for (std::size_t n = steps_.size(); n-- > 0;) {
      kernel_.margin = widest(kernel_.margin, reach[n]);
      for (std::size_t input = 0; input < steps_[n].sources.size(); ++input)
        if (const int source = steps_[n].sources[input]; source != Step::outside)
          reach[source] = widest(reach[source], sum(reach[n], renumbered(halo_of(n, input), n)));
    }
    for (std::size_t n = 0; n < steps_.size(); ++n) {
      for (std::size_t k = 0; k < steps_[n].sources.size(); ++k) {
        if (steps_[n].sources[k] != Step::outside) continue;
        const Input& input = steps_[n].udf->inputs[k];
        kernel_.sources.push_back(
            {input.name, input.type, &input,
             input.role == Role::lookup ? Halo{} : sum(reach[n], renumbered(halo_of(n, k), n))});
      }
    }
  }

  /// The kernel's number for an input of a step, or -1 for the result of another step.
  Index source_number(std::size_t n, Index input) const {
    if (steps_[n].sources[input] != Step::outside) return -1;
    Index number = std::count(steps_[n].sources.begin(), steps_[n].sources.begin() + input, Step::outside);
    for (std::size_t earlier = 0; earlier < n; ++earlier)
      number += std::ranges::count(steps_[earlier].sources, Step::outside);
    return number;
  }

  /// Expressions of step `n` in the kernel's terms.
  std::vector<Expr> translate(std::span<const Expr> values, std::size_t n, std::size_t channel) const {
    return rewrite(values, [&](Expr e, Node copy) -> Expr {
      if (e->op == Op::uniform) {
        for (std::size_t earlier = 0; earlier < n; ++earlier)
          copy.value += std::ssize(steps_[earlier].udf->uniform_sizes);
      } else if (e->op == Op::load && steps_[n].sources[e->value] != Step::outside) {
        if (per_channel(n) && !copy.args.empty()) copy.args.pop_back();
        return shifted({&values_[steps_[n].sources[e->value]][channel], 1}, copy.args)[0];
      } else if (e->op >= Op::load && e->op <= Op::axes) {
        copy.value = source_number(n, e->value);
      } else {
        return nullptr;
      }
      return make(std::move(copy));
    });
  }

  Halo renumbered(const Halo& halo, std::size_t n) const {
    return {translate(halo.before, n, 0), translate(halo.after, n, 0)};
  }

  void add_values(std::size_t n) {
    const std::vector<Expr> own = steps_[n].udf->values();
    if (!per_channel(n)) values_[n] = translate(own, n, 0);
    for (Index channel = 0; per_channel(n) && channel < channels_; ++channel)
      values_[n].push_back(translate(own, n, channel)[0]);
  }

  bool is_read_along_rows(std::size_t n) const {
    for (std::size_t reader = n + 1; reader < steps_.size(); ++reader)
      for (std::size_t k = 0; k < steps_[reader].sources.size(); ++k)
        if (steps_[reader].sources[k] == static_cast<int>(n) && !is_zero(with_axes(halo_of(reader, k), 1)))
          return true;
    return false;
  }

  bool worth_inlining(std::size_t n) const {
    std::set<std::vector<Index>> offsets;
    bool only_last_reads = true;
    for (std::size_t reader = n + 1; reader < steps_.size(); ++reader) {
      for (std::size_t k = 0; k < steps_[reader].sources.size(); ++k) {
        if (steps_[reader].sources[k] != static_cast<int>(n)) continue;
        const Input& input = steps_[reader].udf->inputs[k];
        for (const Read& read : input.reads)
          if (!std::ranges::all_of(read.offsets, [](Expr e) { return is_constant(e); })) return false;
        for (std::vector<Index> offset : *input.offsets) {
          offset.erase(offset.begin(), std::ranges::find_if(offset, [](Index value) { return value != 0; }));
          offsets.insert(offset);
        }
        for (std::size_t later = reader + 1; later < steps_.size(); ++later)
          for (const Input& other : steps_[later].udf->inputs) only_last_reads &= is_zero(other.halo);
      }
    }
    double cells_per_result = 1;
    for (const Index stride : strides_)
      cells_per_result *= only_last_reads ? static_cast<double>(std::max<Index>(stride, 1)) : 1;
    const auto copies = static_cast<double>(offsets.size());
    const double cost = cost_of(values_[n]);
    // A buffer costs a store, and a load for each read. Copies of a loop would multiply the code.
    if (copies <= 1) return true;
    if (cost * copies > 600) return false;
    return copies <= cells_per_result || cost * copies <= cost + 1 + copies;
  }

  const std::vector<Step>& steps_;
  std::vector<Index> strides_;
  Index channels_;
  Kernel kernel_;
  /// What a reader of each step puts in the place of its centre cell, per channel.
  std::vector<std::vector<Expr>> values_;
};

}  // namespace

Kernel fuse(const Group& group) { return Fusion(group).run(); }

}  // namespace slope::ir
