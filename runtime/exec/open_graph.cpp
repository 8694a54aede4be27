#include "exec/open_graph.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "comm/node_memory.hpp"
#include "comm/runtime.hpp"
#include "graph/checking.hpp"

namespace slope::detail {

OpenGraph::OpenGraph(const std::vector<Handle>& arrays) {
  comm::require_runtime();
  comm::NodeMemory::free_released();
  for (const Handle& array : arrays) roots_.push_back(require(array)->node);
  roots_ = lower(roots_);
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
