#include "exec/table.hpp"

#include <unordered_set>

#include "comm/collective.hpp"
#include "comm/node_memory.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "exec/pass.hpp"

namespace slope::detail {
namespace {

/// Each machine computes the whole array, divided among its own ranks.
class PerMachine final : public Distribution {
 public:
  explicit PerMachine(const Coords& shape)
      : mine_(bisected_distribution(shape, comm::node_ranks(), {})->share(comm::node_rank())) {}

  Box share(int /*rank*/) const override { return mine_; }
  std::vector<int> owners(const Box& /*box*/) const override { return {comm::rank()}; }

 private:
  Box mine_;
};

}  // namespace

Table::Table(Type type, const Coords& shape, const void* cells, std::shared_ptr<const void> owner)
    : Node(type, shape), cells_(View::dense(cells, type, Box::whole(shape))), owner_(std::move(owner)) {
  profile_.flow = Flow::in_place;
  cells_.distant = cells_.bytes() > settings().cpu_cache;
}

void Table::fill(Evaluator& /*evaluator*/, const View& out) const { copy(cells_, out); }

NodePtr as_table(const NodePtr& node, const std::string& what) {
  const Box whole = Box::whole(node->shape());
  if (comm::min(!whole.empty() && node->peek(whole) ? 1 : 0) == 1) return node;
  const auto memory = std::make_shared<comm::NodeMemory>(whole.cells() * size_of(node->type()), what);
  ViewSink sink(View::dense(memory->data(), node->type(), whole));
  Pass({make_array(node)}, {.title = "lookup", .distribution = std::make_shared<PerMachine>(whole.shape)})
      .run(sink);
  memory->publish();
  return std::make_shared<Table>(node->type(), whole.shape, memory->data(), memory);
}

void check_room_for_lookups(const Node& reader) {
  std::unordered_set<const Node*> lookups;
  Index bytes = 0;
  for (std::size_t n = 0; n < reader.inputs().size(); ++n) {
    const Node& input = *reader.inputs()[n];
    if (reader.reading(n) != Reading::whole || !lookups.insert(&input).second) continue;
    const Box whole = Box::whole(input.shape());
    if (!whole.empty() && !input.peek(whole)) bytes += whole.cells() * size_of(input.type());
  }
  if (lookups.empty()) return;
  comm::together([&] {
    if (const Index part = ceil_div(bytes, comm::node_ranks()); part > allowance(Use::held))
      refuse(Use::held, part,
             text("the Lookup of ", reader.name(),
                  ", which is held whole unless it is cut down by slice or between,"));
  });
}

NodePtr as_table_if_cheap(const NodePtr& node) {
  if (comm::ranks() == 1) return node;
  const Index bytes = node->shape().product() * size_of(node->type());
  const bool has_room = bytes > 0 && Reservation::attempt(2 * bytes).has_value();
  return comm::min(has_room ? 1 : 0) == 1 ? as_table(node, node->name()) : node;
}

}  // namespace slope::detail
