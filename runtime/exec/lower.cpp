#include "exec/lower.hpp"

#include <algorithm>
#include <span>
#include <tuple>
#include <typeinfo>
#include <unordered_map>

#include "core/text.hpp"
#include "exec/follow_lines.hpp"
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
  /// The most sharing nodes on any way from here to a leaf, this one among them.
  int level = 0;
  /// How many nodes were visited before it.
  std::size_t visited = 0;

  const SharingNode* sharing() const { return dynamic_cast<const SharingNode*>(node.get()); }
};

class Lowering {
 public:
  explicit Lowering(const std::vector<NodePtr>& roots) : roots_(roots) {
    for (const NodePtr& root : roots) visit(root);
  }

  bool has_siblings() const { return std::ranges::count_if(order_, &Entry::sharing) > 1; }

  std::vector<NodePtr> run() {
    // The sharing nodes of a level need only lower levels, so they can all come first in theirs.
    if (has_siblings())
      std::ranges::sort(order_, {}, [](const Entry* entry) {
        return std::tuple(entry->level, entry->sharing() == nullptr, entry->visited);
      });
    Progress progress("steps", std::ssize(order_), 0);
    for (auto next = order_.begin(); next != order_.end(); ++next, progress.advance(1)) {
      Entry& entry = **next;
      if (!entry.node) continue;
      if (entry.sharing() != nullptr) {
        lower_siblings({next, order_.end()});
      } else {
        entry.lowered = entry.node->lowered(inputs_for(*entry.node));
        entry.node = nullptr;
      }
    }
    std::vector<NodePtr> lowered;
    lowered.reserve(roots_.size());
    for (const NodePtr& root : roots_) lowered.push_back(entries_[root.get()].lowered);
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
        for (const NodePtr& input : entry->node->inputs())
          entry->level = std::max(entry->level, entries_[input.get()].level);
        entry->level += entry->sharing() != nullptr ? 1 : 0;
        entry->visited = order_.size();
        order_.push_back(entry);
        stack.pop_back();
      }
    }
  }

  /// The first of `rest`, with those of its class and level.
  void lower_siblings(std::span<Entry* const> rest) {
    const SharingNode& first = *rest[0]->sharing();
    std::vector<Entry*> entries;
    std::vector<SharingNode::Sibling> siblings;
    for (Entry* entry : rest) {
      if (!entry->node) continue;
      const SharingNode* node = entry->sharing();
      if (node == nullptr || entry->level != rest[0]->level) break;
      if (typeid(*node) != typeid(first)) continue;
      entries.push_back(entry);
      siblings.push_back({node, inputs_for(*node)});
    }
    const std::vector<NodePtr> lowered = first.lowered_together(siblings);
    for (std::size_t n = 0; n < entries.size(); ++n) {
      entries[n]->lowered = lowered[n];
      entries[n]->node = nullptr;
    }
  }

  std::vector<NodePtr> inputs_for(const Node& reader) {
    std::vector<NodePtr*> lowered;
    for (const NodePtr& input : reader.inputs()) lowered.push_back(&entries_[input.get()].lowered);
    hold_lines_for(reader, lowered);
    std::vector<NodePtr> inputs;
    for (std::size_t n = 0; n < reader.inputs().size(); ++n) inputs.push_back(input_for(reader, n));
    return inputs;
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

  const std::vector<NodePtr>& roots_;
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

std::vector<NodePtr> lower(const std::vector<NodePtr>& roots) { return Lowering(roots).run(); }

std::vector<Handle> with_shared_reads(std::vector<Handle> arrays) {
  std::vector<NodePtr> roots;
  for (const Handle& array : arrays) roots.push_back(array->node);
  Lowering lowering(roots);
  if (!lowering.has_siblings()) return arrays;
  const std::vector<NodePtr> lowered = lowering.run();
  for (std::size_t n = 0; n < arrays.size(); ++n) arrays[n] = with_node(arrays[n], lowered[n]);
  return arrays;
}

Survey survey(const std::vector<NodePtr>& roots) {
  Survey result;
  Evaluator::NodeSet seen;
  for (const NodePtr& root : roots) add_to_survey(*root, seen, result);
  std::reverse(result.nodes.begin(), result.nodes.end());
  return result;
}

}  // namespace slope::detail
