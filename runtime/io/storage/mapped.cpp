#include "io/storage/mapped.hpp"

#include <algorithm>
#include <numeric>

#include "core/convert.hpp"
#include "core/text.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {
namespace {

using Piece = Selection::Piece;

/// Pieces with fewer cells are read together, in windows of consecutive cells of the source's selection.
constexpr Index small_piece = 256, window_cells = 1 << 15, window_gap = 1024;

/// An error that already says which source it comes from.
class SourceError : public Error {
  using Error::Error;
};

/// A piece of the target that is a box of the source as well.
struct Counterpart {
  Box box;
  /// For each axis of the source, the target's that runs along it, or -1.
  Coords along;
};

std::optional<Counterpart> counterpart(const Piece& piece, const Selection& from) {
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
class Rows {
 public:
  Rows(Evaluator& evaluator, const Mapping& mapping, const View& out)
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
    const Index size = size_of(out_.type);
    for (auto row = rows_.begin(); row != rows_.end();) {
      const Index first = row->first;
      Index stop = first + row->cells;
      auto last = std::next(row);
      for (; last != rows_.end() && last->first - stop < window_gap &&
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

class Mapped final : public Storage {
 public:
  Mapped(const Coords& shape, Scalar fill_value, std::vector<Mapping> mappings)
      : Storage(fill_value.type, shape), fill_value_(fill_value), mappings_(std::move(mappings)) {
    std::erase_if(mappings_, [](const Mapping& mapping) { return mapping.target.cells() == 0; });
    double covered = 0;
    Index largest = 0;
    for (const Mapping& mapping : mappings_) {
      const Profile& theirs = mapping.source->profile();
      covered += static_cast<double>(mapping.target.cells());
      if (theirs.background == fill_value) profile_.background = fill_value;
      if (mapping.target.cells() <= largest) continue;
      largest = mapping.target.cells();
      profile_.file_chunk = theirs.file_chunk.empty() ? Coords() : theirs.file_chunk.trailing(axes(), 1);
      profile_.whole_chunks = theirs.whole_chunks;
    }
    if (covered < static_cast<double>(shape.product())) profile_.background = fill_value;
    index_mappings();
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    if (!profile_.background) return std::nullopt;
    bool is_constant = true;
    for (const std::size_t n : meeting(box)) {
      const Mapping& mapping = mappings_[n];
      if (!is_constant || mapping.source->profile().background != fill_value_) {
        if (is_constant) mapping.target.for_each_piece(box, [&](const Piece&) { is_constant = false; });
        continue;
      }
      mapping.target.for_each_piece(box, [&](const Piece& piece) {
        const auto source = is_constant ? counterpart(piece, mapping.from) : std::nullopt;
        is_constant = source && mapping.source->constant_over(source->box) == fill_value_;
      });
    }
    return is_constant ? profile_.background : std::nullopt;
  }

 private:
  /// Sorts the mappings along the axis on which they are thinnest, so that a read need not look at them all.
  void index_mappings() {
    if (axes() == 0) return;
    double thinnest = 0;
    for (int axis = 0; axis < axes(); ++axis) {
      double thickness = 0;
      for (const Mapping& mapping : mappings_)
        thickness += static_cast<double>(mapping.target.bounds().shape[axis]);
      thickness /= static_cast<double>(std::max<Index>(shape()[axis], 1));
      if (axis == 0 || thickness < thinnest) std::tie(axis_, thinnest) = std::pair(axis, thickness);
    }
    order_.resize(mappings_.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, {}, [&](std::size_t n) { return mappings_[n].target.bounds().start[axis_]; });
    for (const std::size_t n : order_)
      reach_.push_back(
          std::max(reach_.empty() ? 0 : reach_.back(), mappings_[n].target.bounds().stop(axis_)));
  }

  /// The mappings whose bounds meet `box`, in their own order.
  std::vector<std::size_t> meeting(const Box& box) const {
    if (axes() == 0)
      return mappings_.empty() ? std::vector<std::size_t>{} : std::vector{mappings_.size() - 1};
    std::vector<std::size_t> found;
    for (std::size_t k = std::ranges::upper_bound(reach_, box.start[axis_]) - reach_.begin();
         k < order_.size(); ++k) {
      const Box& bounds = mappings_[order_[k]].target.bounds();
      if (bounds.start[axis_] >= box.stop(axis_)) break;
      if (!intersect(bounds, box).empty()) found.push_back(order_[k]);
    }
    std::ranges::sort(found);
    return found;
  }

  void read(Evaluator& evaluator, const Coords& step, const View& out) const override {
    if (step != Coords::all(axes(), 1)) return Node::sample(evaluator, step, out);
    const std::vector<std::size_t> met = meeting(out.box);
    const bool is_covered = std::ranges::any_of(met, [&](std::size_t n) {
      const Selection& target = mappings_[n].target;
      return target.bounds().contains(out.box) && target.cells() == target.bounds().cells();
    });
    if (!is_covered) detail::fill(out, fill_value_);
    for (const std::size_t n : met) {
      try {
        read_mapping(evaluator, mappings_[n], out);
      } catch (const SourceError&) {
        throw;
      } catch (const Error& error) {
        if (mappings_[n].source_name.empty()) throw;
        throw SourceError(text("in its source ", mappings_[n].source_name, ", ", error.what()));
      }
    }
  }

  static void read_mapping(Evaluator& evaluator, const Mapping& mapping, const View& out) {
    Rows rows(evaluator, mapping, out);
    // Thin columns side by side would each read all of the source's rows again.
    const bool has_gaps = mapping.target.cells() != mapping.target.bounds().cells();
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

  Scalar fill_value_;
  std::vector<Mapping> mappings_;
  int axis_ = 0;
  /// The mappings by their start along `axis_`, and how far those up to each reach.
  std::vector<std::size_t> order_;
  std::vector<Index> reach_;
};

}  // namespace

NodePtr mapped_storage(const Coords& shape, Scalar fill_value, std::vector<Mapping> mappings) {
  return std::make_shared<Mapped>(shape, fill_value, std::move(mappings));
}

}  // namespace slope::detail
