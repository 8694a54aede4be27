#include "exec/lower.hpp"

#include <algorithm>
#include <span>
#include <tuple>
#include <typeinfo>
#include <unordered_map>
#include <utility>

#include "cascade/find.hpp"
#include "comm/collective.hpp"
#include "core/text.hpp"
#include "exec/follow_lines.hpp"
#include "exec/progress.hpp"
#include "exec/store.hpp"
#include "exec/table.hpp"
#include "graph/order.hpp"
#include "plan/plan.hpp"

namespace slope::detail {
namespace {

/// Each level keeps a buffer alive, and gains less than the one before it.
constexpr int deepest = 24;

/// A chain is cut where its first stage would compute this many cells for each one that is wanted. Its
/// stages then repeat half as much on average, which costs about as much as one more pass over memory.
constexpr double widest = 1.3;

/// Holding an uncompressed input costs about as much as reading it this often.
constexpr int fewest_readers_of_held_file = 4;

struct Entry {
  /// The node itself, or what stands for it: a fused kernel, or a part of a cascade.
  NodePtr node;
  NodePtr lowered, table;
  /// Those that are not yet lowered, and all of them.
  int readers = 0, all_readers = 0;
  /// How many passes had been run when it was last read.
  std::optional<int> last_pass;
  /// For one of several results that are made together, the entries of them all.
  std::shared_ptr<std::vector<Entry*>> family;
  /// The most sharing nodes on any way from here to a leaf, this one among them.
  int level = 0;
  /// How many nodes were visited before it.
  std::size_t visited = 0;

  const SharingNode* sharing() const { return dynamic_cast<const SharingNode*>(node.get()); }
};

class Lowering {
 public:
  explicit Lowering(const std::vector<NodePtr>& roots) : roots_(roots), cascades_(find_cascades(roots)) {
    const auto stand_in_for = [&](const NodePtr& node) -> const Node& {
      return *(entries_[node.get()].node = stand_in(node));
    };
    for (const Node* node : in_order(roots, stand_in_for)) add(entries_[node]);
    for (const NodePtr& root : roots) add_reader(*root);
    for (const Entry* entry : order_) check_room_for_lookups(*entry->node);
  }

  bool has_cascades() const { return !cascades_.empty(); }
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
  NodePtr stand_in(const NodePtr& node) const {
    if (const auto found = cascades_.find(node.get()); found != cascades_.end()) return found->second;
    const auto is_within_cascade = [&](const NodePtr& input) {
      const auto found = cascades_.find(input.get());
      return found != cascades_.end() && !found->second;
    };
    const NodePtr fused = node->fused();
    return fused && std::ranges::none_of(fused->inputs(), is_within_cascade) ? fused : node;
  }

  Entry& add_reader(const Node& node) {
    Entry& entry = entries_[&node];
    entry.all_readers = ++entry.readers;
    return entry;
  }

  void add(Entry& entry) {
    for (const NodePtr& input : entry.node->inputs())
      entry.level = std::max(entry.level, add_reader(*input).level);
    entry.level += entry.sharing() != nullptr ? 1 : 0;
    entry.visited = order_.size();
    order_.push_back(&entry);
    if (entry.node->part() < 0) return;
    Entry& maker = entries_[entry.node->inputs()[0].get()];
    if (!maker.family) maker.family = std::make_shared<std::vector<Entry*>>();
    (entry.family = maker.family)->push_back(&entry);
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

  static bool worth_holding(const Entry& entry, Reading reading) {
    const Node& input = *entry.lowered;
    const Profile& profile = input.profile();
    if (reading == Reading::in_part) return false;
    if (profile.depth >= deepest) return true;
    if (reading == Reading::repeated) return profile.depth > 0 || profile.from_file;
    const bool is_shared = entry.all_readers > 1 || (entry.family && entry.family->size() > 1);
    if (profile.flow == Flow::cascaded) return is_shared || reading == Reading::with_halo;
    if (reading != Reading::with_halo) return false;
    // Readers with different halos would each compute it, and that would multiply along a chain.
    if (is_shared && profile.reach != Coords::all(input.axes(), 0)) return true;
    return halo_overhead(input.shape(), profile.reach) > widest;
  }

  /// Such as the coefficients of a long loop. They are held only where that is much cheaper than their file.
  bool is_read_in_many_passes(Entry& entry) const {
    const Node& input = *entry.lowered;
    const bool comes_back = std::exchange(entry.last_pass, passes_).value_or(passes_) < passes_;
    if (!comes_back || !input.profile().from_file || input.part() >= 0) return false;
    if (entry.readers < (input.profile().whole_chunks ? 2 : fewest_readers_of_held_file)) return false;
    return input.shape().product() * size_of(input.type()) / comm::ranks() <=
           comm::min(allowance(Use::held) / 4);
  }

  /// Results that are made together are held together, as far as they are still wanted.
  void hold(Entry& entry) {
    ++passes_;
    std::vector<Entry*> held{&entry};
    for (Entry* other : entry.family ? *entry.family : std::vector<Entry*>())
      if (other != &entry && other->lowered && other->lowered->part() >= 0 &&
          other->lowered->shape() == entry.lowered->shape())
        held.push_back(other);
    std::vector<Handle> arrays;
    arrays.reserve(held.size());
    for (const Entry* one : held) arrays.push_back(make_array(one->lowered));
    for (std::size_t n = 0; auto& store : materialise_together(arrays)) held[n++]->lowered = std::move(store);
  }

  NodePtr input_for(const Node& reader, std::size_t n) {
    Entry& entry = entries_[reader.inputs()[n].get()];
    const Reading reading = reader.reading(n);
    if (reading == Reading::whole) {
      if (!entry.table) entry.table = as_table(entry.lowered, text("the Lookup of ", reader.name()));
    } else if (worth_holding(entry, reading) || is_read_in_many_passes(entry)) {
      hold(entry);
    }
    NodePtr input = reading == Reading::whole ? entry.table : entry.lowered;
    // What has been computed is freed with the last node that reads it.
    if (--entry.readers == 0) entry = {};
    return input;
  }

  const std::vector<NodePtr>& roots_;
  const Cascades cascades_;
  std::unordered_map<const Node*, Entry> entries_;
  std::vector<Entry*> order_;
  int passes_ = 0;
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
  if (!lowering.has_siblings() && !lowering.has_cascades()) return arrays;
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
