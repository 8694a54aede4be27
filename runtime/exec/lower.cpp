#include "exec/lower.hpp"

#include <algorithm>
#include <unordered_map>

#include "core/text.hpp"
#include "exec/progress.hpp"
#include "exec/store.hpp"
#include "exec/table.hpp"
#include "plan/plan.hpp"

namespace slope::detail {
namespace {

/// Each level keeps a buffer alive, and gains less than the one before it.
constexpr int deepest = 24;

/// A chain is cut where its first stage would compute this many cells for each one that is wanted. Its
/// stages then repeat half as much on average, which costs about as much as one more pass over memory.
constexpr double widest = 1.3;

struct Entry {
  /// The node itself, or the fused one that stands for it.
  NodePtr node;
  NodePtr lowered, table;
  int readers = 0;
};

class Lowering {
 public:
  std::vector<NodePtr> run(const std::vector<NodePtr>& roots) {
    for (const NodePtr& root : roots) visit(root);
    Progress progress("steps", std::ssize(order_), 0);
    for (Entry* entry : order_) {
      std::vector<NodePtr> inputs;
      for (std::size_t n = 0; n < entry->node->inputs().size(); ++n)
        inputs.push_back(input_for(*entry->node, n));
      entry->lowered = entry->node->lowered(std::move(inputs));
      entry->node = nullptr;
      progress.advance(1);
    }
    std::vector<NodePtr> lowered;
    lowered.reserve(roots.size());
    for (const NodePtr& root : roots) lowered.push_back(entries_[root.get()].lowered);
    return lowered;
  }

 private:
  /// Depth first, with a stack of its own, leaving each node after its inputs in `order_`.
  void visit(const NodePtr& root) {
    std::vector<std::pair<Entry*, std::size_t>> stack;
    const auto meet = [&](const NodePtr& node) {
      Entry& entry = entries_[node.get()];
      if (entry.readers++ > 0) return;
      entry.node = node->fused();
      if (!entry.node) entry.node = node;
      stack.emplace_back(&entry, 0);
    };
    for (meet(root); !stack.empty();) {
      auto& [entry, next] = stack.back();
      if (next < entry->node->inputs().size()) {
        meet(entry->node->inputs()[next++]);
      } else {
        order_.push_back(entry);
        stack.pop_back();
      }
    }
  }

  static bool worth_holding(const Node& input, Reading reading) {
    const Profile& profile = input.profile();
    if (reading == Reading::in_part) return false;
    if (profile.depth >= deepest) return true;
    if (reading == Reading::repeated) return profile.depth > 0 || profile.from_file;
    return reading == Reading::with_halo && halo_overhead(input.shape(), profile.reach) > widest;
  }

  NodePtr input_for(const Node& reader, std::size_t n) {
    Entry& entry = entries_[reader.inputs()[n].get()];
    const Reading reading = reader.reading(n);
    if (reading == Reading::whole) {
      if (!entry.table) entry.table = as_table(entry.lowered, text("the Lookup of ", reader.name()));
    } else if (worth_holding(*entry.lowered, reading)) {
      entry.lowered = materialise(make_array(entry.lowered));
    }
    NodePtr input = reading == Reading::whole ? entry.table : entry.lowered;
    // What has been computed is freed with the last node that reads it.
    if (--entry.readers == 0) entry = {};
    return input;
  }

  std::unordered_map<const Node*, Entry> entries_;
  std::vector<Entry*> order_;
};

void add_to_survey(const Node& node, Evaluator::NodeSet& seen, Survey& result) {
  if (!seen.insert(&node).second) {
    result.shared.insert(&node);
    return;
  }
  for (const NodePtr& input : node.inputs()) add_to_survey(*input, seen, result);
  result.nodes.push_back(&node);
  result.depth = std::max(result.depth, node.profile().depth);
}

}  // namespace

std::vector<NodePtr> lower(const std::vector<NodePtr>& roots) { return Lowering().run(roots); }

Survey survey(const std::vector<NodePtr>& roots) {
  Survey result;
  Evaluator::NodeSet seen;
  for (const NodePtr& root : roots) add_to_survey(*root, seen, result);
  std::reverse(result.nodes.begin(), result.nodes.end());
  return result;
}

}  // namespace slope::detail
