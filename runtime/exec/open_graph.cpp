#include "exec/open_graph.hpp"

#include <algorithm>
#include <unordered_map>

#include "comm/collective.hpp"
#include "comm/node_memory.hpp"
#include "comm/runtime.hpp"
#include "core/text.hpp"
#include "exec/follow_lines.hpp"
#include "graph/checking.hpp"

namespace slope::detail {
namespace {

/// A line for each node, after those of its inputs, so that the first to differ is the cause.
std::string recipe_of(const std::vector<Handle>& arrays, const std::string& purpose) {
  std::ostringstream lines, links;
  lines << "a pass for '" << purpose << "'\n";
  std::unordered_map<const Node*, std::size_t> numbers;
  // A chain may be too long for the call stack.
  std::vector<std::pair<const Node*, std::size_t>> stack;
  for (const Handle& array : arrays) {
    if (!array) continue;
    if (!numbers.contains(array->node.get())) stack.emplace_back(array->node.get(), 0);
    while (!stack.empty()) {
      const Node& node = *stack.back().first;
      if (const std::size_t next = stack.back().second++; next < node.inputs().size()) {
        if (!numbers.contains(node.inputs()[next].get())) stack.emplace_back(node.inputs()[next].get(), 0);
        continue;
      }
      const std::string parameters = node.parameters();
      lines << node.name() << (parameters.empty() ? "" : " ") << parameters << ", of " << node.type()
            << " and shape " << node.shape() << '\n';
      for (const NodePtr& input : node.inputs()) links << numbers.at(input.get()) << ' ';
      links << ';';
      numbers.emplace(&node, numbers.size());
      stack.pop_back();
    }
    links << numbers.at(array->node.get()) << ' ' << array->origin << array->chunk_hint;
  }
  lines << "from inputs and hints with " << comm::digest(links.str());
  return lines.str();
}

}  // namespace

OpenGraph::OpenGraph(const std::vector<Handle>& arrays, const std::string& purpose,
                     const std::function<bool(const std::vector<NodePtr>&)>& follows_lines) {
  comm::require_runtime();
  if (comm::ranks() > 1) comm::agree("computes", recipe_of(arrays, purpose));
  comm::NodeMemory::free_released();
  for (const Handle& array : arrays) roots_.push_back(require(array)->node);
  roots_ = lower(roots_);
  if (!follows_lines || !follows_lines(roots_)) {
    std::vector<NodePtr*> all;
    for (NodePtr& root : roots_) all.push_back(&root);
    hold_lines(all);
  }
  survey_ = detail::survey(roots_);
}

OpenGraph::~OpenGraph() {
  while (begun_ > 0) survey_.nodes[--begun_]->end_pass();
}

void OpenGraph::begin(const PassOutline& outline) {
  Sampler::begin_pass();
  comm::together([&] {
    for (; begun_ < survey_.nodes.size(); ++begun_) survey_.nodes[begun_]->begin_pass(outline);
  });
}

void OpenGraph::prefetch(Exchange& exchange, const Box& box, Counters& counters) const {
  std::unordered_map<const Node*, std::vector<Box>> wanted;
  const Node::Need need = [&](const Node& node, const Box& more) {
    std::vector<Box>& boxes = wanted[&node];
    if (more.empty() || std::ranges::any_of(boxes, [&](const Box& known) { return known.contains(more); }))
      return;
    std::erase_if(boxes, [&](const Box& known) { return more.contains(known); });
    if (boxes.size() < 64) boxes.push_back(more);
  };
  for (const NodePtr& root : roots_)
    if (root->shape() == roots_.front()->shape()) need(*root, box);
  for (const Node* node : survey_.nodes) {
    for (const Box& part : wanted[node]) {
      node->needs(part, need);
      if (const auto* store = dynamic_cast<const Store*>(node)) exchange.prefetch(*store, part, counters);
    }
  }
  exchange.poll();
}

void OpenGraph::exchanging(const Box& foreseen, Counters& counters,
                           const std::function<void(Exchange*)>& body) const {
  std::vector<const Store*> stores;
  for (const Node* node : survey_.nodes)
    if (const auto* store = dynamic_cast<const Store*>(node)) stores.push_back(store);
  if (comm::ranks() == 1 || stores.empty()) return comm::together([&] { body(nullptr); });

  // A rank that fails keeps answering the others until they are done, so that none of them hangs.
  std::exception_ptr error;
  Exchange exchange(stores);
  try {
    if (!foreseen.empty()) prefetch(exchange, foreseen, counters);
    body(&exchange);
  } catch (...) {
    error = std::current_exception();
  }
  try {
    exchange.close();
  } catch (...) {
    error = std::current_exception();
  }
  comm::together([&] {
    if (error) std::rethrow_exception(error);
  });
}

}  // namespace slope::detail
