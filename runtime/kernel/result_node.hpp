/// One array of a UDF that returns more than one number: an array, a block, or a tuple.
#pragma once

#include "kernel/kernel_node.hpp"

namespace slope::detail {

class ResultNode final : public Node {
 public:
  /// `kernel` is a KernelNode.
  ResultNode(const NodePtr& kernel, int part);

  const KernelNode& kernel() const { return static_cast<const KernelNode&>(*inputs()[0]); }
  const ResultShape& result() const { return kernel().application()->results[part_]; }

  std::string name() const override { return kernel().name(); }
  std::string parameters() const override { return "at result " + std::to_string(part_); }
  int part() const override { return part_; }
  void fill(Evaluator& evaluator, const View& out) const override;
  void sample(Evaluator& evaluator, const Coords& step, const View& out) const override;
  void stage(Evaluator& evaluator, const View& out, Batch& batch) const override;
  ChunkLoop chunk_loop() const override { return kernel().chunk_loop(); }
  void needs(const Box& box, const Need& need) const override;
  Reading reading(std::size_t /*input*/) const override { return Reading::in_part; }
  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<ResultNode>(inputs[0], part_);
  }

 private:
  void produce(Evaluator& evaluator, const Coords& step, const View& out, Batch* batch) const;

  int part_;
};

/// The cells of a result that the calls at `calls` make.
Box cells_of(const ResultShape& result, const Box& calls);

/// Has those calls write to `cells`.
Target target_for(const ResultShape& result, const Box& calls, const View& cells);

/// The node for one result of a kernel: the kernel's own, when that is all there is.
NodePtr result_node(const NodePtr& kernel, int part);

}  // namespace slope::detail
