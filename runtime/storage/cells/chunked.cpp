#include "storage/cells/chunked.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "formats/hdf5/library/datatype.hpp"
#include "formats/hdf5/read/chunk_index.hpp"
#include "graph/evaluator.hpp"
#include "storage/cells/chunk_cache.hpp"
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
  explicit Chunked(ChunkedLayout layout)
      : StoredCells(layout.element.type, joined(layout.shape, layout.element.inner)),
        layout_(std::move(layout)),
        index_(layout_.file, layout_.path, layout_.shape, layout_.chunk),
        chunk_(joined(layout_.chunk, layout_.element.inner)),
        counts_(Grid(Box::whole(shape()), chunk_).counts()) {
    profile_.file_chunk = chunk_;
    profile_.whole_chunks = layout_.library_only || !layout_.pipeline.filters().empty();
    if (layout_.is_sparse) profile_.background = layout_.fill_value;
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    if (!layout_.is_sparse || layout_.library_only || box.empty()) return std::nullopt;
    Box chunks = box;
    for (int axis = 0; axis < axes(); ++axis) {
      chunks.start[axis] = box.start[axis] / chunk_[axis];
      chunks.shape[axis] = ceil_div(box.stop(axis), chunk_[axis]) - chunks.start[axis];
    }
    Coords position = chunks.start;
    do {
      if (index_.place(flatten(position, counts_)).bytes != 0) return std::nullopt;
    } while (advance(position, chunks, axes()));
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
        keep_busy(request, number_at(part.box.start));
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

  Index number_at(const Coords& position) const {
    Index number = 0;
    for (int axis = 0; axis < axes(); ++axis) number = number * counts_[axis] + position[axis] / chunk_[axis];
    return number;
  }

  /// All of a chunk, which may reach past the array.
  Box box_of(Index number) const {
    Box box{unflatten(number, counts_), chunk_};
    for (int axis = 0; axis < axes(); ++axis) box.start[axis] *= chunk_[axis];
    return box;
  }

  ChunkPlace place_of(Index number) const {
    if (layout_.library_only) return {0, 1, 0};
    ChunkPlace place = index_.place(number);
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
    const Index number = number_at(part.box.start);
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
    const std::span<const NodePtr> upcoming = Upcoming::nodes();
    const Index beyond = ceil_div(number + 1 + room, counts_.product()) - 1;
    for (const NodePtr& node : upcoming.first(std::min(beyond, std::ssize(upcoming))))
      if (detail::read_ahead(*node, request.evaluator)) return;
  }

  bool decode_one_of(const Request& request, Index first, Index count) const {
    try {
      for (Index number = first; number < std::min(first + count, counts_.product()); ++number) {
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
    return cached_chunk({index_.id(), number}, bytes, urgency, [&] {
      request.evaluator.counters.bytes_read += layout_.library_only ? bytes : place.bytes;
      ++request.evaluator.counters.chunks_decoded;
      try {
        if (needs_library(place)) return read_with_library(box_of(number), place.mask, bytes);
        Buffer stored(place.bytes);
        request.file.read(stored.data(), place.bytes, place.offset);
        return layout_.pipeline.decode(std::move(stored), place.bytes, place.mask, bytes,
                                       layout_.element.record_size);
      } catch (const Error& error) {
        fail("the chunk at ", box_of(number).start, " is unreadable: ", error.what());
      }
    });
  }

  DecodedChunk read_with_library(const Box& box, unsigned mask, Index bytes) const {
    DecodedChunk chunk{Buffer(bytes)};
    const Box inside = intersect(box, Box::whole(shape()));
    const std::vector<hsize_t> start(box.start.begin(), box.start.end()), full(chunk_.begin(), chunk_.end()),
        count(inside.shape.begin(), inside.shape.end()), origin(axes(), 0);
    index_.with_dataset([&](hid_t dataset) {
      const std::string doing = "HDF5 cannot decode it";
      layout_.pipeline.prepare_library(mask);
      const h5::Id type = h5::member_type(h5::Id(H5Dget_type(dataset), doing), layout_.member);
      const int own_axes = layout_.shape.axes();
      const h5::Id from(H5Dget_space(dataset), doing);
      const h5::Id to(own_axes > 0 ? H5Screate_simple(own_axes, full.data(), nullptr) : H5Screate(H5S_SCALAR),
                      doing);
      if (own_axes > 0) {
        h5::check(H5Sselect_hyperslab(from, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr),
                  doing);
        h5::check(H5Sselect_hyperslab(to, H5S_SELECT_SET, origin.data(), nullptr, count.data(), nullptr),
                  doing);
      }
      // The library leaves unwritten chunks as they are, in a dataset that has no fill value.
      std::fill_n(chunk.bytes.data(), bytes, std::byte{});
      h5::check(H5Dread(dataset, type, to, from, H5P_DEFAULT, chunk.bytes.data()), doing);
    });
    return chunk;
  }

  ChunkedLayout layout_;
  ChunkLocator index_;
  Coords chunk_, counts_;
};

}  // namespace

NodePtr chunked_cells(ChunkedLayout layout) { return std::make_shared<Chunked>(std::move(layout)); }

}  // namespace slope::detail
