/// The node that applies a UDF: it asks its inputs for a box with its halo, and computes.
#pragma once

#include <span>

#include "graph/evaluator.hpp"
#include "kernel/application.hpp"

namespace slope::detail {

/// Where one result goes. The view is over the cells at which the UDF is called, so for an array or a block
/// its strides leave room for the rest of each result.
struct Target {
  View view;
  Coords block_strides = {};
};

/// The cells `box.start + n * step` of all results.
struct Request {
  Box box;
  Coords step;
  std::vector<Target> targets;
  /// The length of rows in the targets whose other cells are computed later, and may be spoilt; or 0.
  Index whole_rows = 0;

  /// `part` is a box within `box`.
  Request narrowed(const Box& part) const;
};

/// Its own cells are those of a UDF that returns one number. Any other result is a ResultNode on top.
class KernelNode final : public Node {
 public:
  /// `unfused` is the chain that a fused application stands for, which computes its margin.
  KernelNode(ApplicationPtr application, std::vector<NodePtr> inputs, NodePtr unfused = nullptr);

  const ApplicationPtr& application() const { return application_; }

  /// Leaves vector tiles in `batch` when one is given, and computes everything else.
  void compute(Evaluator& evaluator, const Request& request, Batch* batch) const;
  /// A request as it lies in the inputs that are pulled for it: those of a pointwise kernel come with the
  /// stride already taken out.
  Request as_pulled(Request request) const;

  std::string name() const override { return application_->name; }
  std::string parameters() const override { return application_->parameters; }
  void fill(Evaluator& evaluator, const View& out) const override;
  void sample(Evaluator& evaluator, const Coords& step, const View& out) const override;
  void stage(Evaluator& evaluator, const View& out, Batch& batch) const override;
  bool fill_parts(Evaluator& evaluator, const Box& box,
                  std::span<const std::optional<View>> parts) const override;
  ChunkLoop chunk_loop() const override;
  std::optional<Scalar> constant_over(const Box& box) const override;
  void needs(const Box& box, const Need& need) const override;
  Reading reading(std::size_t input) const override;
  std::optional<LineOrder> line_order() const override;
  NodePtr lowered(std::vector<NodePtr> inputs) const override;
  NodePtr fused() const override;

 private:
  using Constants = std::function<std::optional<Scalar>(const Node& input)>;
  std::optional<Scalar> result_from(const Constants& constant_of) const;

  Halo left_to_runtime(Halo halo, const Request& request) const;
  Box input_box(std::size_t input, const Request& request) const;
  std::optional<Coords> piece_for(const Evaluator& evaluator, const Request& request) const;
  Halo rim_worth_peeling(const Evaluator& evaluator, const Request& request) const;
  std::vector<Cells> keep_inputs(Evaluator& evaluator, const Request& request) const;
  Cells padded(Evaluator& evaluator, std::size_t input, const Box& box) const;
  void compute_unfused(Evaluator& evaluator, const Request& request) const;
  void compute_whole(Evaluator& evaluator, const Request& request, Batch* batch) const;
  std::function<void()> check_for(Evaluator& evaluator, const Request& request,
                                  const std::vector<Cells>& inputs) const;
  Cells pull(Evaluator& evaluator, std::size_t input, const Request& request, bool checked) const;

  ApplicationPtr application_;
  NodePtr unfused_;
  bool pointwise_;
};

}  // namespace slope::detail
