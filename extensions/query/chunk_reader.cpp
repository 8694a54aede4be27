#include "query/chunk_reader.hpp"

#include <algorithm>

namespace slope::detail::query {
namespace {

/// Cells that cost about as much to read along with others as one costs on its own.
constexpr Index cells_per_read = 4096;

/// Takes those below `stop` off the front.
std::span<const Offset> take_below(std::span<const Offset>& offsets, Index stop) {
  const auto some = offsets.first(std::ranges::lower_bound(offsets, stop) - offsets.begin());
  offsets = offsets.subspan(some.size());
  return some;
}

/// `view` holds the cells from offset `first` on. Returns the end of what was written.
std::byte* pick(const View& view, Index first, std::span<const Offset> offsets, std::byte* out) {
  const Index run = view.box.shape.trailing(view.dense_axes(), 1).product();
  while (!offsets.empty()) {
    const Index start = first + (offsets.front() - first) / run * run;
    const auto some = take_below(offsets, start + run);
    const std::byte* cells = view.at(cell_at(view.box, start - first));
    visit_size(size_of(view.type), [&]<class T>(T) {
      constexpr std::size_t ahead = 48;
      std::byte* const to = out;
      for (std::size_t n = 0; n < some.size(); ++n) {
        if (n + ahead < some.size()) __builtin_prefetch(cells + (some[n + ahead] - start) * sizeof(T), 0, 2);
        std::memcpy(to + n * sizeof(T), cells + (some[n] - start) * sizeof(T), sizeof(T));
      }
      out += some.size() * sizeof(T);
    });
  }
  return out;
}

}  // namespace

Coords cell_at(const Box& box, Index offset) {
  Coords cell = unflatten(offset, box.shape);
  for (int axis = 0; axis < box.axes(); ++axis) cell[axis] += box.start[axis];
  return cell;
}

void for_each_stretch(const Box& box, const Coords& shape, std::span<const Offset> offsets,
                      const std::function<void(Index, std::span<const Offset>)>& body) {
  Index stretch = 1;
  for (int axis = box.axes() - 1; axis >= 0; --axis) {
    stretch *= box.shape[axis];
    if (box.shape[axis] != shape[axis]) break;
  }
  while (!offsets.empty()) {
    const Index start = offsets.front() / stretch * stretch;
    body(flatten(cell_at(box, start), shape) - start, take_below(offsets, start + stretch));
  }
}

ReadCosts ChunkReader::costs(int column) const {
  const Node& node = *columns_[column];
  const auto bytes = static_cast<double>(cells_ * size_of(node.type()));
  if (node.peek(box_)) return {0.08 * bytes, 8};
  // Gathering never reads more than scanning does, but gains nothing once it meets every tile.
  const double scan = (node.profile().whole_chunks ? 2 : 0.25) * bytes;
  return {scan, node.profile().whole_chunks ? scan / 2 : 0.25 * cells_per_read * 4};
}

Grid ChunkReader::tiles(const Node& node) const {
  // A tile that is read stays in the cache. One that is computed is larger, to spread the cost of its halo.
  const Index bytes =
      std::min<Index>(evaluator_.buffer_limit(), node.profile().depth > 0 ? 1 << 20 : 1 << 18);
  return {box_, contiguous_piece(box_.shape, std::max<Index>(bytes / size_of(node.type()), 64)), box_.start};
}

void ChunkReader::scan(int column, const std::function<void(const std::byte*, Index, Index)>& body) const {
  const Node& node = *columns_[column];
  Index offset = 0;
  const auto take = [&](const View& view) {
    for_each_run(view.box, view.dense_axes(), [&](const Coords& start, Index count) {
      body(view.at(start), offset, count);
      offset += count;
    });
  };
  if (const auto view = node.peek(box_)) return take(*view);
  const Grid parts = tiles(node);
  for (Index n = 0; n < parts.size(); ++n) take(evaluator_.get(node, parts[n]).view);
}

Cells ChunkReader::whole(int column) const {
  const Node& node = *columns_[column];
  if (const auto view = node.peek(box_); view && view->is_dense()) return {*view, nullptr};
  Cells all = evaluator_.borrow(node.type(), box_);
  const Grid parts = tiles(node);
  for (Index n = 0; n < parts.size(); ++n) evaluator_.fill(node, all.view.crop(parts[n]));
  return all;
}

void ChunkReader::gather(int column, std::span<const Offset> offsets, void* out) const {
  const Node& node = *columns_[column];
  auto* next = static_cast<std::byte*>(out);
  if (const auto view = node.peek(box_)) {
    pick(*view, 0, offsets, next);
    return;
  }
  const Grid parts = tiles(node);
  for (Index n = 0, first = 0; !offsets.empty(); ++n) {
    const Box tile = parts[n];
    const auto some = take_below(offsets, first + tile.cells());
    const bool singly = node.profile().depth == 0 && !node.profile().whole_chunks &&
                        std::ssize(some) * cells_per_read <= tile.cells();
    if (singly) {
      for (const Offset offset : some) {
        const Box cell{cell_at(box_, offset), Coords::all(box_.axes(), 1)};
        evaluator_.fill(node, View::dense(next, node.type(), cell));
        next += size_of(node.type());
      }
    } else if (!some.empty()) {
      next = pick(evaluator_.get(node, tile).view, first, some, next);
    }
    first += tile.cells();
  }
}

}  // namespace slope::detail::query
