#include "graph/order.hpp"

#include <algorithm>
#include <deque>
#include <unordered_map>
#include <utility>

namespace slope::detail {
namespace {

struct Vertex {
  const Node* node = nullptr;
  bool is_part = false, placed = false;
  /// Without leaves, which cost nothing to keep, and each only once.
  std::vector<Vertex*> inputs, readers;
  std::size_t inputs_left = 0, readers_left = 0;

  bool is_due() const {
    return !placed && inputs_left == 0 && (is_part || std::ranges::any_of(inputs, [](const Vertex* input) {
                                             return input->readers_left == 1;
                                           }));
  }
};

}  // namespace

std::vector<const Node*> in_order(const std::vector<NodePtr>& roots,
                                  const std::function<const Node&(const NodePtr&)>& stand_in_for) {
  struct Visit {
    Vertex* vertex;
    const Node* stand_in;
    std::size_t next;
  };
  std::unordered_map<const Node*, Vertex> vertices;
  std::vector<Visit> stack;
  std::vector<Vertex*> depth_first;
  std::vector<const Node*> order;
  const auto meet = [&](const NodePtr& node) {
    Vertex& vertex = vertices[node.get()];
    if (vertex.node != nullptr) return;
    const Node& stand_in = stand_in_for(node);
    vertex.node = node.get();
    vertex.is_part = stand_in.part() >= 0;
    vertex.placed = stand_in.inputs().empty();
    vertex.placed ? order.push_back(vertex.node) : stack.push_back({&vertex, &stand_in, 0});
  };
  for (const NodePtr& root : roots) {
    for (meet(root); !stack.empty();) {
      auto& [vertex, stand_in, next] = stack.back();
      if (next < stand_in->inputs().size()) {
        meet(stand_in->inputs()[next++]);
        continue;
      }
      for (const NodePtr& node : stand_in->inputs()) {
        Vertex& input = vertices[node.get()];
        if (input.placed || (!input.readers.empty() && input.readers.back() == vertex)) continue;
        vertex->inputs.push_back(&input);
        input.readers.push_back(vertex);
        ++vertex->inputs_left;
        ++input.readers_left;
      }
      depth_first.push_back(vertex);
      stack.pop_back();
    }
  }

  std::deque<Vertex*> due;
  for (Vertex* next : depth_first) {
    for (due.push_back(next); !due.empty();) {
      Vertex& vertex = *due.front();
      due.pop_front();
      if (std::exchange(vertex.placed, true)) continue;
      order.push_back(vertex.node);
      for (Vertex* input : vertex.inputs)
        if (--input->readers_left == 1)
          std::ranges::copy_if(input->readers, std::back_inserter(due), &Vertex::is_due);
      for (Vertex* reader : vertex.readers)
        if (--reader->inputs_left == 0 && reader->is_due())
          reader->is_part ? due.push_front(reader) : due.push_back(reader);
    }
  }
  return order;
}

}  // namespace slope::detail
