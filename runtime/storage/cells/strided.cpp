#include "storage/cells/strided.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {
namespace {

/// One more system call costs about as much as copying this many bytes.
constexpr Index call_bytes = 4096;
/// What is read at once when it has to be unpacked, so that it is still in the cache then.
constexpr Index staging_bytes = 256 << 10;

using ReadBytes = std::function<void(void* data, Index bytes, Index offset)>;

/// Reads runs of bytes that span several wanted cells, with the gaps between those, and picks from them.
void read_staged(const ReadBytes& read, const Element& element, const Placement& placement,
                 Evaluator& evaluator, const Coords& step, const View& out) {
  const int axes = out.box.axes();
  Coords strides = placement.strides, piece = Coords::all(axes, 1);
  for (int axis = 0; axis < axes; ++axis) strides[axis] *= out.box.shape[axis] > 1 ? step[axis] : 1;
  Index span = element.size;
  for (int axis = axes - 1; axis >= 0; --axis) {
    if (out.box.shape[axis] == 1) continue;
    if (strides[axis] - span > call_bytes) break;
    piece[axis] = std::clamp<Index>((staging_bytes - span) / strides[axis] + 1, 1, out.box.shape[axis]);
    span += (piece[axis] - 1) * strides[axis];
    if (piece[axis] < out.box.shape[axis]) break;
  }
  const Cells staging = evaluator.borrow(Type::u8, Box::whole({span}));
  const Grid pieces(out.box, piece, out.box.start);
  for (Index n = 0; n < pieces.size(); ++n) {
    const View part = part_of_sample(out, step, pieces[n]);
    Index offset = placement.offset + element.offset, bytes = element.size;
    for (int axis = 0; axis < axes; ++axis) {
      offset += (part.box.start[axis] - placement.box.start[axis]) * placement.strides[axis];
      bytes += (part.box.shape[axis] - 1) * strides[axis];
    }
    read(staging.view.data, bytes, offset);
    evaluator.counters.bytes_read += bytes;
    unpack(element, {staging.view.data, strides}, part);
  }
}

bool can_read_directly(const Element& element, const Placement& placement, const Coords& step,
                       const View& out) {
  if (!element.is_plain() || placement.strides != element.strides(placement.box.shape)) return false;
  for (int axis = 0; axis < step.axes(); ++axis)
    if (step[axis] != 1 && out.box.shape[axis] > 1) return false;
  const int run_axes = View{nullptr, out.type, out.box, row_major_strides(placement.box.shape)}.dense_axes();
  // The kernel scatters short rows more slowly than a copy does.
  if (!out.is_dense() && out.box.shape[-1] * element.size < 256) return false;
  return run_axes == out.box.axes() ||
         out.box.shape.trailing(run_axes, 1).product() * element.size >= call_bytes;
}

class Strided final : public StoredCells {
 public:
  Strided(InputFilePtr file, const Element& element, const Placement& placement)
      : StoredCells(element.type, placement.box.shape),
        file_(std::move(file)),
        element_(element),
        placement_(placement) {}

 private:
  void read(Evaluator& evaluator, const Coords& step, const View& out) const override {
    file_->reading([&](const File& file) { read_placed(file, element_, placement_, evaluator, step, out); });
  }

  InputFilePtr file_;
  Element element_;
  Placement placement_;
};

class Segmented final : public StoredCells {
 public:
  Segmented(std::vector<Segment> segments, const Element& element, const Coords& shape)
      : StoredCells(element.type, shape), segments_(std::move(segments)), element_(element) {
    for (const Segment& segment : segments_) starts_.push_back(starts_.back() + segment.bytes);
  }

 private:
  void read(Evaluator& evaluator, const Coords& step, const View& out) const override {
    const auto read_bytes = [&](void* data, Index bytes, Index offset) {
      std::size_t n = std::ranges::upper_bound(starts_, offset) - starts_.begin() - 1;
      for (Index done = 0; done < bytes; ++n) {
        const Segment& segment = segments_.at(n);
        const Index skipped = offset + done - starts_[n],
                    count = std::min(bytes - done, segment.bytes - skipped);
        segment.file->read(static_cast<std::byte*>(data) + done, count, segment.offset + skipped);
        done += count;
      }
    };
    read_staged(read_bytes, element_, {Box::whole(shape()), 0, element_.strides(shape())}, evaluator, step,
                out);
  }

  std::vector<Segment> segments_;
  std::vector<Index> starts_ = {0};
  Element element_;
};

void require_bytes(const InputFile& file, Index offset, Index bytes) {
  if (offset < 0 || bytes < 0 || bytes > file.size() - offset)
    fail("'", file.name(), "' is truncated: it has ", file.size(), " bytes, but the data takes ", bytes,
         " from byte ", offset);
}

}  // namespace

void read_placed(const File& file, const Element& element, const Placement& placement, Evaluator& evaluator,
                 const Coords& step, const View& out) {
  if (can_read_directly(element, placement, step, out)) {
    file.read(out, placement.box, placement.offset);
    evaluator.counters.bytes_read += out.bytes();
  } else {
    read_staged([&](void* data, Index bytes, Index offset) { file.read(data, bytes, offset); }, element,
                placement, evaluator, step, out);
  }
}

NodePtr strided_cells(InputFilePtr file, const Element& element, const Placement& placement) {
  if (!placement.box.empty()) {
    Index bytes = element.offset + element.size;
    for (int axis = 0; axis < placement.box.axes(); ++axis) {
      Index along = 0;
      if (__builtin_mul_overflow(placement.box.shape[axis] - 1, placement.strides[axis], &along) ||
          __builtin_add_overflow(bytes, along, &bytes))
        fail("its size is beyond that of any file");
    }
    require_bytes(*file, placement.offset, bytes);
  }
  return std::make_shared<Strided>(std::move(file), element, placement);
}

NodePtr segmented_cells(std::vector<Segment> segments, const Element& element, const Coords& shape) {
  for (const Segment& segment : segments) require_bytes(*segment.file, segment.offset, segment.bytes);
  return std::make_shared<Segmented>(std::move(segments), element, shape);
}

}  // namespace slope::detail
