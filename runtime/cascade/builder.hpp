/// Puts a cascade together, step by step.
#pragma once

#include <unordered_map>

#include "cascade/cascade.hpp"

namespace slope::detail {

/// Whether a node can be a step: a conversion, or a call that runs in vectors and gives plain numbers.
bool can_cascade(const Node& node);

/// The node that computes a node's cells, and which of its results they are.
std::pair<const Node*, int> maker_of(const Node& node);

class CascadeBuilder {
 public:
  /// False when the edge rules of the step do not go with those so far. The builder is then of no more use.
  bool add(const Node& step);

  bool has(const Node& step) const { return first_results_.contains(&step); }
  /// An estimate, for choosing where to end.
  const CascadeLoad& load() const { return cascade_.load; }
  /// Whether some step reads another's result around a cell.
  bool has_inner_halo() const { return has_inner_halo_; }

  /// A part for each of `results`, which are nodes that the steps make.
  std::vector<NodePtr> finish(const std::vector<const Node*>& results);

 private:
  int add_input(const NodePtr& node, bool is_lookup);
  int field_for(const NodePtr& node);
  bool read(int field, const Operand& operand);
  void derive_reaches();

  Cascade cascade_;
  std::vector<NodePtr> inputs_;
  std::unordered_map<const Node*, int> first_results_, input_fields_, lookups_;
  /// For each field, the halo that has added up since the inputs; and for each step, that of each operand.
  std::vector<Coords> depths_;
  std::vector<std::vector<Halo>> halos_;
  /// 1 for an axis along which some halo has another rule than wrapping.
  Coords has_edges_ = {0, 0, 0};
  bool has_inner_halo_ = false;
};

}  // namespace slope::detail
