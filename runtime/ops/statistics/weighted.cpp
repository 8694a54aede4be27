// The weighted mean, as the quotient of two sums that share one read.
#include <cmath>

#include "core/cpu.hpp"
#include "graph/evaluator.hpp"
#include "ops/statistics/reduce.hpp"
#include "ops/views/axes.hpp"
#include "ops/views/matching.hpp"

namespace slope::detail {
namespace {

enum class Part { weighted_cell, weight_of_known_cell, quotient };

template <Part Which>
[[gnu::always_inline]] inline void combine(const double* left, const double* right, double* results,
                                           Index count) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) {
    const double a = left[n], b = right[n];
    if constexpr (Which == Part::weighted_cell) results[n] = a * b;
    if constexpr (Which == Part::weight_of_known_cell) results[n] = std::isnan(a) ? a : b;
    if constexpr (Which == Part::quotient) results[n] = b == 0 ? NAN : a / b;
  }
}

/// One part of the mean, from two arrays of doubles.
template <Part Which>
class MeanPart final : public Node {
 public:
  explicit MeanPart(const std::vector<NodePtr>& inputs) : Node(Type::f64, inputs[0]->shape(), inputs) {}

  std::string name() const override { return "weighted mean"; }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Cells left = evaluator.get(*inputs()[0], out.box), right = evaluator.get(*inputs()[1], out.box);
    const int run_axes = std::min({left.view.dense_axes(), right.view.dense_axes(), out.dense_axes()});
    for_each_run(out.box, run_axes, [&](const Coords& position, Index count) {
      const auto at = [&](const View& view) { return reinterpret_cast<double*>(view.at(position)); };
      widest<combine<Which>>()(at(left.view), at(right.view), at(out), count);
    });
  }

  void needs(const Box& box, const Need& need) const override {
    for (const NodePtr& input : inputs()) need(*input, box);
  }
  NodePtr lowered(std::vector<NodePtr> inputs) const override { return std::make_shared<MeanPart>(inputs); }
};

template <Part Which>
Handle part_of_mean(const Handle& left, const Handle& right) {
  return with_node(left, std::make_shared<MeanPart<Which>>(std::vector{left->node, right->node}));
}

}  // namespace

Handle weighted_mean(const Handle& array, const Axes& axes, const Handle& weights) {
  const Selection selection = Selection::over(array->node->shape(), places_of(array, axes, "mean"));
  const Frame frame = Frame::of(array);
  const Handle cells = converted(array, Type::f64);
  const Handle factors = placed(converted(weights, Type::f64),
                                matched_places(weights, frame, "mean: the array of weights"), frame);
  warn_if_misaligned(array, factors, "mean: the array of weights");
  const auto sum = [&](const Handle& terms) {
    return summarise(terms, selection, nullptr, {Reduction::sum});
  };
  auto result = std::make_shared<ArrayData>(
      *part_of_mean<Part::quotient>(sum(part_of_mean<Part::weighted_cell>(cells, factors)),
                                    sum(part_of_mean<Part::weight_of_known_cell>(cells, factors))));
  result->labels = with_units(result->labels, array, Reduction::mean);
  result->origin = combine_origins(array->origin, weights->origin);
  return result;
}

}  // namespace slope::detail
