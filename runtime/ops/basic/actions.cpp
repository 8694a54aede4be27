// The calls that only set a property of an array, and those that bring its cells into memory.
#include <algorithm>
#include <slope/detail/operations.hpp>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "exec/lower.hpp"
#include "exec/pass.hpp"
#include "exec/store.hpp"
#include "graph/traits.hpp"

namespace slope::detail {
namespace {

Handle with_hint(const Handle& array, Coords ArrayData::* hint, const Shape& values, Index least,
                 const char* call) {
  if (std::ssize(values) > array->node->axes())
    fail(call, ": ", Coords(values), " has more axes than the array's shape ", array->node->shape());
  if (std::ranges::any_of(values, [&](Index value) { return value < least; }))
    fail(call, ": every number in ", Coords(values), " must be at least ", least);
  auto result = std::make_shared<ArrayData>(*array);
  Coords& kept = (*result).*hint = Coords(values);
  for (int axis = -kept.axes(); axis < 0; ++axis)
    kept[axis] = std::min(kept[axis], std::max(array->node->shape()[axis], least));
  return result;
}

}  // namespace

Shape shape_of(const Handle& array) { return array->node->shape().to_shape(); }

Handle with_edges(const Handle& array, const std::vector<Edge>& rules) {
  auto result = std::make_shared<ArrayData>(*array);
  if (rules.size() == 1)
    std::ranges::fill(result->edges, rules[0]);
  else if (rules.size() <= result->edges.size())
    std::ranges::copy_backward(rules, result->edges.end());
  else
    fail("edges: ", rules.size(), " rules are too many for an array of shape ", array->node->shape());
  return result;
}

Handle with_chunk_hint(const Handle& array, const Shape& chunk) {
  return with_hint(array, &ArrayData::chunk_hint, chunk, 1, "chunked");
}

Handle with_halo_hint(const Handle& array, const Shape& widths) {
  return with_hint(array, &ArrayData::halo_hint, widths, 0, "halo");
}

Handle cache(const Handle& array) {
  if (const auto* compact = dynamic_cast<const Compact*>(array->node.get()))
    return with_node(array, compact->compacted());
  return is_cached(*array->node) ? array : with_node(array, materialise(array));
}

std::vector<Handle> cache_all(std::vector<Handle> arrays) {
  const auto has_other_shape = [&](const Handle& array) {
    return array->node->shape() != arrays[0]->node->shape();
  };
  if (std::ranges::any_of(arrays, has_other_shape)) arrays = with_shared_reads(std::move(arrays));
  for (std::size_t first = 0; first < arrays.size(); ++first) {
    std::vector<std::size_t> places;
    std::vector<Handle> alike;
    for (std::size_t n = first; n < arrays.size(); ++n) {
      if (is_cached(*arrays[n]->node) || arrays[n]->node->shape() != arrays[first]->node->shape()) continue;
      places.push_back(n);
      alike.push_back(arrays[n]);
    }
    if (alike.empty()) continue;
    for (std::size_t n = 0; auto& store : materialise_together(alike)) {
      arrays[places[n]] = with_node(alike[n], std::move(store));
      ++n;
    }
  }
  return arrays;
}

void gather(const Handle& array, void* cells) {
  const View all = View::dense(cells, array->node->type(), Box::whole(array->node->shape()));
  Pass pass({array}, {.title = "to_vector"});
  ViewSink sink(all);
  pass.run(sink);
  for (int rank = 0; rank < comm::ranks() && comm::ranks() > 1; ++rank) {
    const Box share = pass.plan().distribution->share(rank);
    if (share.empty()) continue;
    const Grid pieces(
        share,
        contiguous_piece(share.shape, std::min<Index>(allowance(Use::work), 4 << 20) / size_of(all.type)),
        share.start);
    for (Index n = 0; n < pieces.size(); ++n) {
      const Buffer buffer(all.crop(pieces[n]).bytes());
      const View packed = View::dense(buffer.data(), all.type, pieces[n]);
      if (rank == comm::rank()) copy(all, packed);
      comm::broadcast({packed.data, static_cast<std::size_t>(packed.bytes())}, rank);
      if (rank != comm::rank()) copy(packed, all.crop(pieces[n]));
    }
  }
}

class OwnChunks {
 public:
  std::shared_ptr<const Store> store;
  Grid chunks;
};

std::shared_ptr<const OwnChunks> own_chunks(const Handle& array) {
  const std::shared_ptr<const Store> store = stored(array);
  return std::make_shared<OwnChunks>(OwnChunks{store, Pass({with_node(array, store)}, {}).plan().chunks});
}

Index count_of(const OwnChunks& chunks) { return chunks.chunks.size(); }

std::shared_ptr<const void> read_chunk(const std::shared_ptr<const OwnChunks>& chunks, Index n, Shape& start,
                                       Shape& shape) {
  const Box box = chunks->chunks[n];
  const Store& store = *chunks->store;
  start = box.start.to_shape();
  shape = box.shape.to_shape();
  if (const auto view = store.peek(box); view && view->is_dense()) return {chunks, view->data};
  const auto buffer = std::make_shared<Buffer>(box.cells() * size_of(store.type()));
  store.read(View::dense(buffer->data(), store.type(), box));
  return {buffer, buffer->data()};
}

}  // namespace slope::detail
