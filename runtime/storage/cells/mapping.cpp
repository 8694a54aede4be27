#include "storage/cells/mapping.hpp"

#include <algorithm>

#include "core/convert.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {
namespace {

using Piece = Hyperslabs::Piece;

/// Pieces with fewer cells are read together, in windows of consecutive cells of the source's selection.
constexpr Index small_piece = 256, window_cells = 1 << 15, window_gap = 1024;
/// In a deeper source, the cells of a gap would lead into other mappings, with gaps of their own.
constexpr int deepest_source_with_gaps = 4;

/// A piece of the target that is a box of the source as well.
struct Counterpart {
  Box box;
  /// For each axis of the source, the target's that runs along it, or -1.
  Coords along;
};

std::optional<Counterpart> counterpart(const Piece& piece, const Hyperslabs& from) {
  const Piece source = from.piece_at(piece.first);
  Counterpart result{{source.box.start, Coords::all(source.box.axes(), 1)},
                     Coords::all(source.box.axes(), -1)};
  int theirs = 0;
  for (int axis = 0; axis < piece.box.axes(); ++axis) {
    const Index extent = piece.box.shape[axis];
    if (extent == 1) continue;
    while (theirs < source.box.axes() &&
           (source.strides[theirs] != piece.strides[axis] || source.box.shape[theirs] < extent))
      ++theirs;
    if (theirs == source.box.axes()) return std::nullopt;
    result.box.shape[theirs] = extent;
    result.along[theirs++] = axis;
  }
  return result;
}

/// Reads a box of a source, whose type may be another than that of `out`.
void read_source(Evaluator& evaluator, const Node& source, const View& out) {
  if (source.type() == out.type) return source.fill(evaluator, out);
  convert(evaluator.get(source, out.box).view, out, "its type is wider than the virtual dataset's");
}

/// Rows of the target, gathered so that scattered cells cost few reads of the source.
class GatheredRows {
 public:
  GatheredRows(Evaluator& evaluator, const Mapping& mapping, const View& out)
      : evaluator_(evaluator), mapping_(mapping), out_(out) {}

  void add(const Piece& piece) {
    for_each_row(piece.box, [&](const Coords& position, Index cells) {
      Index first = piece.first;
      for (int axis = 0; axis < position.axes(); ++axis)
        first += (position[axis] - piece.box.start[axis]) * piece.strides[axis];
      rows_.push_back({first, cells, out_.at(position)});
      if (std::ssize(rows_) == window_cells) flush();
    });
  }

  void flush() {
    std::ranges::sort(rows_, {}, &Row::first);
    const Index size = size_of(out_.type),
                gap = mapping_.source_depth <= deepest_source_with_gaps ? window_gap : 1;
    for (auto row = rows_.begin(); row != rows_.end();) {
      const Index first = row->first;
      Index stop = first + row->cells;
      auto last = std::next(row);
      for (; last != rows_.end() && last->first - stop < gap &&
             last->first + last->cells - first <= window_cells;
           ++last)
        stop = last->first + last->cells;
      if (last == std::next(row)) {
        read_cells(first, stop, (row++)->data);
        continue;
      }
      const Cells window = evaluator_.borrow(out_.type, Box::whole({stop - first}));
      read_cells(first, stop, window.view.data);
      for (; row != last; ++row)
        std::memcpy(row->data, window.view.data + (row->first - first) * size, row->cells * size);
    }
    rows_.clear();
  }

 private:
  struct Row {
    Index first, cells;
    std::byte* data;
  };

  /// Reads the source's selection from cell `first`, each time as the largest box of consecutive cells.
  void read_cells(Index first, Index stop, std::byte* data) {
    while (first < stop) {
      const Piece piece = mapping_.from.piece_at(first);
      Box box{piece.box.start, Coords::all(piece.box.axes(), 1)};
      for (int axis = box.axes() - 1; axis >= 0 && piece.strides[axis] == box.cells(); --axis)
        box.shape[axis] = std::min(piece.box.shape[axis], (stop - first) / box.cells());
      read_source(evaluator_, *mapping_.source, View::dense(data, out_.type, box));
      first += box.cells();
      data += box.cells() * size_of(out_.type);
    }
  }

  Evaluator& evaluator_;
  const Mapping& mapping_;
  const View& out_;
  std::vector<Row> rows_;
};

}  // namespace

void read_mapping(Evaluator& evaluator, const Mapping& mapping, const View& out) {
  GatheredRows rows(evaluator, mapping, out);
  // Thin columns side by side would each read all of the source's rows again.
  const bool has_gaps = mapping.target.pieces() > 1;
  mapping.target.for_each_piece(out.box, [&](const Piece& piece) {
    const bool is_scattered = piece.box.cells() < small_piece || (has_gaps && piece.box.shape[-1] < 8);
    const auto source =
        is_scattered && piece.box != out.box ? std::nullopt : counterpart(piece, mapping.from);
    if (!source) return rows.add(piece);
    View view{out.at(piece.box.start), out.type, source->box, Coords::all(source->box.axes(), 1)};
    for (int axis = 0; axis < view.box.axes(); ++axis)
      if (source->along[axis] >= 0) view.strides[axis] = out.strides[static_cast<int>(source->along[axis])];
    if (view.box.axes() > 0 && view.strides[-1] != 1) return rows.add(piece);
    read_source(evaluator, *mapping.source, view);
  });
  rows.flush();
}

bool maps_only(const Mapping& mapping, const Box& box, Scalar value) {
  bool holds = true;
  mapping.target.for_each_piece(box, [&](const Piece& piece) {
    const bool may_hold = holds && mapping.source->profile().background == value;
    const auto source = may_hold ? counterpart(piece, mapping.from) : std::nullopt;
    holds = source && mapping.source->constant_over(source->box) == value;
  });
  return holds;
}

}  // namespace slope::detail
