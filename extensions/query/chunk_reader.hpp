/// Reads only those arrays, and those parts of a chunk, that a query turns out to need.
#pragma once

#include <span>

#include "graph/checking.hpp"
#include "query/selection.hpp"

namespace slope::detail::query {

/// Rough nanoseconds on one thread. The planner compares them only with each other.
struct ReadCosts {
  /// To read and compare the whole chunk, and one cell on its own.
  double scan, cell;

  double gather(Index cells) const { return cell * static_cast<double>(cells); }
};

class ChunkReader {
 public:
  ChunkReader(Evaluator& evaluator, std::span<const NodePtr> columns, const Box& box)
      : evaluator_(evaluator), columns_(columns), box_(box), cells_(box.cells()) {}

  const Box& box() const { return box_; }
  Index cells() const { return cells_; }
  Type type(int column) const { return columns_[column]->type(); }
  Counters& counters() const { return evaluator_.counters; }
  ReadCosts costs(int column) const;
  /// The value of all cells, where a sparse file tells it without a read.
  std::optional<Scalar> constant(int column) const {
    return checked_constant(evaluator_, *columns_[column], box_);
  }

  /// Calls `body(cells, offset, count)` for consecutive runs that cover the chunk.
  void scan(int column, const std::function<void(const std::byte*, Index, Index)>& body) const;
  /// All cells, dense.
  Cells whole(int column) const;
  /// Copies the cells at ascending `offsets` to `out`, one after the other.
  void gather(int column, std::span<const Offset> offsets, void* out) const;
  /// The same, converted. A 64-bit integer is rounded where `F` is too narrow.
  template <class F>
  void gather_as(int column, std::span<const Offset> offsets, std::vector<std::byte>& scratch, F* out) const {
    scratch.resize(offsets.size() * size_of(type(column)));
    gather(column, offsets, scratch.data());
    visit(type(column),
          [&]<class T>(T) { std::copy_n(reinterpret_cast<const T*>(scratch.data()), offsets.size(), out); });
  }

 private:
  /// Consecutive parts of the chunk, each worth one read.
  Grid tiles(const Node& node) const;

  Evaluator& evaluator_;
  std::span<const NodePtr> columns_;
  Box box_;
  Index cells_;
};

/// The cell at `offset` in a box.
Coords cell_at(const Box& box, Index offset);

/// Calls `body(base, some)` for the ascending `offsets` of each stretch of `box` that is contiguous in an
/// array of `shape`. The flat position of such a cell is `base` plus its offset.
void for_each_stretch(const Box& box, const Coords& shape, std::span<const Offset> offsets,
                      const std::function<void(Index base, std::span<const Offset> some)>& body);

}  // namespace slope::detail::query
