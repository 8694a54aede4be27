#include "storage/cells/chunked.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "graph/evaluator.hpp"
#include "storage/cells/chunk_cache.hpp"
#include "storage/cells/chunk_grid.hpp"
#include "storage/cells/read_ahead.hpp"
#include "storage/cells/strided.hpp"

namespace slope::detail {
namespace {

Coords joined(const Coords& outer, const Coords& inner) {
  Shape all = outer.to_shape();
  all.insert(all.end(), inner.begin(), inner.end());
  return Coords(all);
}

class Chunked final : public StoredCells, public ReadsAhead {
 public:
  Chunked(ChunkedLayout layout, std::unique_ptr<ChunkStore> store)
      : StoredCells(layout.element.type, joined(layout.shape, layout.element.inner)),
        layout_(std::move(layout)),
        store_(std::move(store)),
        chunk_(joined(layout_.chunk, layout_.element.inner)),
        grid_{shape(), chunk_} {
    profile_.file_chunk = chunk_;
    profile_.whole_chunks = layout_.library_only || !layout_.pipeline.filters().empty();
    if (layout_.is_sparse) profile_.background = layout_.fill_value;
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    if (!layout_.is_sparse || layout_.library_only || box.empty()) return std::nullopt;
    const Grid parts(box, chunk_);
    for (Index n = 0; n < parts.size(); ++n)
      if (store_->place(grid_.number_at(parts[n].start)).bytes != 0) return std::nullopt;
    layout_.file->reading([](const File&) {});  // what the index said holds only for the file as it was
    return layout_.fill_value;
  }

  bool read_ahead(Evaluator& evaluator) const override {
    bool decoded = false;
    layout_.file->reading([&](const File& file) {
      decoded = decode_one_of({evaluator, file, Coords::all(axes(), 1)}, 0,
                              room_to_read_ahead(chunk_bytes(layout_.element)));
    });
    return decoded;
  }

 private:
  /// One request, on one thread.
  struct Request {
    Evaluator& evaluator;
    const File& file;
    const Coords& step;
  };

  void read(Evaluator& evaluator, const Coords& step, const View& out) const override {
    layout_.file->reading([&](const File& file) {
      const Request request{evaluator, file, step};
      // Chunks that other threads are busy with are left for last, by when they are likely to be ready.
      std::vector<View> postponed;
      for_each_part(out, step, 0, [&](const View& part) {
        if (!read_part(request, part, Urgency::if_free)) postponed.push_back(part);
      });
      for (const View& part : postponed) {
        if (read_part(request, part, Urgency::if_free)) continue;
        keep_busy(request, grid_.number_at(part.box.start));
        read_part(request, part, Urgency::now);
      }
    });
  }

  /// Cuts a sample at the borders of chunks. A chunk that the steps pass over is never visited.
  template <class Body>
  void for_each_part(const View& sample, const Coords& step, int axis, const Body& body) const {
    if (axis == axes()) return body(sample);
    for (Index done = 0; done < sample.box.shape[axis];) {
      const Index first = sample.box.start[axis] + done * step[axis];
      const Index count =
          std::min((chunk_[axis] - first % chunk_[axis] - 1) / step[axis] + 1, sample.box.shape[axis] - done);
      View part = sample;
      part.data += done * sample.strides[axis] * size_of(type());
      part.box.start[axis] = first;
      part.box.shape[axis] = count;
      for_each_part(part, step, axis + 1, body);
      done += count;
    }
  }

  /// All of a chunk, which may reach past the array.
  Box box_of(Index number) const { return {grid_.box(number).start, chunk_}; }

  ChunkPlace place_of(Index number) const {
    if (layout_.library_only) return {0, 1, 0};
    ChunkPlace place = store_->place(number);
    if (layout_.plain_rim && !Box::whole(shape()).contains(box_of(number))) place.mask = ~0U;
    return place;
  }

  bool needs_library(const ChunkPlace& place) const {
    return layout_.library_only || !layout_.pipeline.can_decode(place.mask);
  }

  bool is_filtered(const ChunkPlace& place) const {
    return layout_.library_only || !layout_.pipeline.is_idle(place.mask);
  }

  /// The library gives only the member that was asked for.
  Element element_of(const ChunkPlace& place) const {
    Element element = layout_.element;
    if (element.record_size != element.size && needs_library(place)) {
      element.record_size = element.size * element.inner.product();
      element.offset = 0;
    }
    return element;
  }

  /// False when another thread has the chunk in hand.
  bool read_part(const Request& request, const View& part, Urgency urgency) const {
    const Index number = grid_.number_at(part.box.start);
    const ChunkPlace place = place_of(number);
    if (place.bytes == 0) {
      detail::fill(part, layout_.fill_value);
      return true;
    }
    const Box box = box_of(number);
    const Element element = element_of(place);
    if (!is_filtered(place)) {
      if (place.bytes != chunk_bytes(element)) fail("the chunk at ", box.start, " has the wrong size");
      read_placed(request.file, element, {box, place.offset, element.strides(chunk_)}, request.evaluator,
                  request.step, part);
      return true;
    }
    const auto chunk = fetch(request, number, place, urgency);
    if (!chunk) return false;

    // In planes, the bytes of a record are a plane apart and records are a byte apart.
    const Index plane = chunk->in_planes ? layout_.chunk.product() : 1;
    RawCells cells{chunk->bytes.data() + element.offset * plane, element.strides(chunk_), plane};
    for (int axis = 0; axis < axes(); ++axis) {
      Index& stride = cells.strides[axis];
      if (chunk->in_planes)
        stride = axis < layout_.chunk.axes() ? stride / element.record_size : stride * plane;
      cells.first += (part.box.start[axis] - box.start[axis]) * stride;
      if (part.box.shape[axis] > 1) stride *= request.step[axis];
    }
    unpack(element, cells, part);
    return true;
  }

  /// In place of waiting for another thread to decode chunk `number`, decodes one that comes after it.
  void keep_busy(const Request& request, Index number) const {
    const Index room = room_to_read_ahead(chunk_bytes(layout_.element));
    if (request.step != Coords::all(axes(), 1) || decode_one_of(request, number + 1, room)) return;
    const std::span<const NodePtr> upcoming = upcoming_nodes;
    const Index beyond = ceil_div(number + 1 + room, grid_.size()) - 1;
    for (const NodePtr& node : upcoming.first(std::min(beyond, std::ssize(upcoming))))
      if (detail::read_ahead(*node, request.evaluator)) return;
  }

  bool decode_one_of(const Request& request, Index first, Index count) const {
    try {
      for (Index number = first; number < std::min(first + count, grid_.size()); ++number) {
        const ChunkPlace place = place_of(number);
        if (place.bytes != 0 && is_filtered(place) && !needs_library(place) &&
            fetch(request, number, place, Urgency::ahead))
          return true;
      }
      return false;
    } catch (const Error&) {
      return false;  // a damaged chunk is an error only for a read that needs it
    }
  }

  Index chunk_bytes(const Element& element) const { return layout_.chunk.product() * element.record_size; }

  std::shared_ptr<const DecodedChunk> fetch(const Request& request, Index number, const ChunkPlace& place,
                                            Urgency urgency) const {
    const Index bytes = chunk_bytes(element_of(place));
    return cached_chunk({id_, number}, bytes, urgency, [&] {
      request.evaluator.counters.bytes_read += layout_.library_only ? bytes : place.bytes;
      ++request.evaluator.counters.chunks_decoded;
      try {
        if (needs_library(place)) {
          DecodedChunk chunk{Buffer(bytes)};
          std::fill_n(chunk.bytes.data(), bytes, std::byte{});
          store_->read_chunk(number, place.mask, chunk.bytes.data());
          return chunk;
        }
        Buffer stored(place.bytes);
        request.file.read(stored.data(), place.bytes, place.offset);
        return layout_.pipeline.decode(std::move(stored), place.bytes, place.mask, bytes,
                                       layout_.element.record_size);
      } catch (const Error& error) {
        fail("the chunk at ", box_of(number).start, " is unreadable: ", error.what());
      }
    });
  }

  ChunkedLayout layout_;
  std::unique_ptr<ChunkStore> store_;
  Coords chunk_;
  ChunkGrid grid_;
  Index id_ = new_cache_id();
};

}  // namespace

NodePtr chunked_cells(ChunkedLayout layout, std::unique_ptr<ChunkStore> store) {
  return std::make_shared<Chunked>(std::move(layout), std::move(store));
}

}  // namespace slope::detail
