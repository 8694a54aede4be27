#include "query/bitmap/bitmap_index.hpp"

#include "comm/collective.hpp"
#include "exec/store.hpp"
#include "query/bitmap/chunk_indexer.hpp"
#include "query/chunk_pass.hpp"

namespace slope::detail::query {
namespace {

class Indexed final : public Node {
 public:
  Indexed(const NodePtr& cells, BitmapIndexPtr index)
      : Node(cells->type(), cells->shape(), {cells}), index_(std::move(index)) {
    profile_ = cells->profile();
  }

  const BitmapIndexPtr& index() const { return index_; }

  std::string name() const override { return cells().name(); }
  void fill(Evaluator& evaluator, const View& out) const override { evaluator.fill(cells(), out); }
  std::optional<View> peek(const Box& box) const override { return cells().peek(box); }
  void needs(const Box& box, const Need& need) const override { need(cells(), box); }
  /// A query has taken the index by then, and no other pass has a use for it.
  NodePtr lowered(std::vector<NodePtr> inputs) const override { return inputs.front(); }

 private:
  const Node& cells() const { return *inputs().front(); }

  BitmapIndexPtr index_;
};

/// Border bins are checked cell by cell, which is quick only on the rank that holds the cells.
Handle held_by_chunk(const Handle& array, const Plan& plan) {
  const Node& node = *array->node;
  const bool in_place = is_cached(node) && node.profile().distribution->share(comm::rank()) == plan.share;
  return comm::min(in_place ? 1 : 0) == 1 ? array : with_node(array, materialise(array, plan.distribution));
}

Handle build_index(const Handle& array) {
  const auto index = std::make_shared<BitmapIndex>();
  const Type type = index->type = array->node->type();
  index->shape = array->node->shape();
  const IndexLayout layout(index->shape);
  const Handle held = held_by_chunk(array, layout.plan());

  ChunkPass pass(index->shape, {held}, {"index", true, ChunkIndexer::bytes_per_cell(type)});
  const Grid& chunks = pass.plan().chunks;
  comm::together([&] {
    if (chunks.size() == 0) return;
    index->first = layout.number_of(chunks[0]);
    index->entries.resize(layout.number_of(chunks[chunks.size() - 1]) + 1 - index->first);
    Index most = 0;
    for (Index n = 0; n < chunks.size(); ++n) most += ChunkIndexer::most_bytes(type, chunks[n].cells());
    index->bytes = HeldBytes(most);
  });
  std::vector<ChunkIndexer> indexers(pass.workers());
  std::vector<std::vector<std::byte>> built(pass.workers());
  std::atomic<Index> used = 0;
  pass.run([&](Index, const ChunkReader& chunk, int worker) {
    ChunkEntry& entry = index->entries[layout.number_of(chunk.box()) - index->first];
    entry = indexers[worker].build(type, chunk.whole(0).view.data, chunk.cells(), built[worker]);
    entry.offset = used.fetch_add(entry.bytes);
    index->bytes.write(built[worker].data(), entry.bytes, entry.offset);
    chunk.counters().bytes_written += entry.bytes;
  });
  pass.report();
  return with_index(held, index);
}

}  // namespace

Handle with_index(const Handle& array, BitmapIndexPtr index) {
  return with_node(array, std::make_shared<Indexed>(array->node, std::move(index)));
}

BitmapIndexPtr index_of(const Handle& array) {
  const auto* node = dynamic_cast<const Indexed*>(array->node.get());
  return node != nullptr ? node->index() : nullptr;
}

}  // namespace slope::detail::query

slope::detail::Handle slope::detail::indexed(const Handle& array) {
  return query::index_of(array) ? array : query::build_index(array);
}
