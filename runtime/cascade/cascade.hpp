/// Many calls of UDFs on arrays of one shape, computed in one pass over memory.
///
/// The steps follow each other down a tile, each a few rows behind those that it reads, and hand their rows
/// on in rings that stay in the cache. So each call is computed once for each cell, but for the halo around
/// the tile. Edge rules are applied to the rings. Along an axis that wraps, the tile simply goes on past the
/// edge.
#pragma once

#include "kernel/kernel_node.hpp"
#include "plan/tiles.hpp"

namespace slope::detail {

/// Its Coords and Halos are over the last three axes.
struct Cascade {
  /// An array that has a ring: an input, or the result of a step.
  struct Field {
    Type type;
    /// Its number among the node's inputs, or -1.
    int input = -1;
    /// The widest with which a step reads it, and the rules of those steps.
    Halo halo = Halo::none(3);
    std::array<Edge, 3> edges = {};
    /// How far around a tile it is computed, and how many rows before its newest are still read.
    Halo reach = Halo::none(3);
    Index rows_kept = 0;
  };

  struct Step {
    /// A KernelNode, or else a conversion.
    NodePtr node;
    /// For each of its operands a field; for a Lookup, an input.
    std::vector<int> reads;
    int first_result, results;
  };

  std::vector<Field> fields;
  /// Each comes after those that it reads.
  std::vector<Step> steps;
  /// The fields that leave the cascade.
  std::vector<int> results;
  /// For each input, whether it is a Lookup.
  std::vector<bool> is_lookup;
  /// 1 for an axis that wraps.
  Coords wraps = {0, 0, 0};
  CascadeLoad load;
};

/// Has no cells of its own: its results are `CascadePart`s.
class CascadeNode final : public Node {
 public:
  CascadeNode(std::shared_ptr<const Cascade> cascade, std::vector<NodePtr> inputs);

  const Cascade& cascade() const { return *cascade_; }

  std::string name() const override;
  void fill(Evaluator& evaluator, const View& out) const override;
  bool fill_parts(Evaluator& evaluator, const Box& box,
                  std::span<const std::optional<View>> parts) const override;
  void needs(const Box& box, const Need& need) const override;
  Reading reading(std::size_t input) const override;
  NodePtr lowered(std::vector<NodePtr> inputs) const override;

 private:
  std::shared_ptr<const Cascade> cascade_;
};

class CascadePart final : public Node {
 public:
  /// `whole` is a CascadeNode.
  CascadePart(const NodePtr& whole, int part);

  std::string name() const override { return inputs()[0]->name(); }
  std::string parameters() const override { return "at result " + std::to_string(part_); }
  int part() const override { return part_; }
  void fill(Evaluator& evaluator, const View& out) const override;
  void needs(const Box& box, const Need& need) const override { need(*inputs()[0], box); }
  Reading reading(std::size_t /*input*/) const override { return Reading::in_part; }
  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<CascadePart>(inputs[0], part_);
  }

 private:
  int part_;
};

/// A box of the last three axes, which may lie past the edges of axes that wrap, and where it is in the
/// array.
struct Wrapped {
  Box box;
  Coords start;
};

/// What is computed of `box`, cut at the seams of the axes that wrap, and cut off at the edges of the others.
Box computed_part(const Cascade& cascade, const Coords& extent, Box box);
std::vector<Wrapped> cut_at_seams(const Coords& extent, const Box& box);

/// `box` with its last three axes replaced, as far as it has them.
Box with_trailing(Box box, const Box& trailing);

}  // namespace slope::detail
