/// What `scan`, `lines` and `reduce` share: a node that makes all results of a call together, and one for
/// each.
#pragma once

#include <span>

#include "graph/evaluator.hpp"
#include "kernel/application.hpp"

namespace slope::detail {

/// Its first input has the lines. Its own cells are those of a UDF that makes one array of numbers.
class LineNode : public Node {
 public:
  const Application& application() const { return *application_; }

  /// Computes `box` into a view for each result. That of a `std::array` has all of its last axis.
  virtual void compute(Evaluator& evaluator, const Box& box, std::span<const View> results) const = 0;

  void fill(Evaluator& evaluator, const View& out) const final { compute(evaluator, out.box, {&out, 1}); }

 protected:
  LineNode(ApplicationPtr application, const Coords& shape, std::vector<NodePtr> inputs, int axis);

  const Coords& lines_shape() const { return inputs()[0]->shape(); }
  Index length() const { return lines_shape()[axis_]; }
  /// What the inputs that have lines want together.
  LineOrder order_of_inputs() const;

  /// The largest piece of `shape` with at most `cells` cells, but with all of it along the axes in `uncut`.
  static Coords piece_of(const Coords& shape, const LineOrder& uncut, Index cells);

  /// Puts a store in the place of each compressed input whose chunks would be decoded more than once: by
  /// several ranks, or, with `whole_lines`, because a line crosses more than can stay decoded. Collective.
  void decode_once(std::vector<NodePtr>& inputs, bool whole_lines) const;

  ApplicationPtr application_;
  /// From the end of the first input's.
  int axis_;
};

/// The results of a call, which have been computed into these stores.
NodePtr computed_results(const LineNode& node, const std::vector<NodePtr>& stores);

/// As `Evaluator::get`, but a result that was kept beside another of its call is not copied.
Cells pull(Evaluator& evaluator, const Node& node, const Box& box);

/// The node for one result: `node` itself, when that is all there is.
NodePtr part_of(const std::shared_ptr<const LineNode>& node, int part);

}  // namespace slope::detail
