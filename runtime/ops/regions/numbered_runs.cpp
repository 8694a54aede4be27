#include "ops/regions/numbered_runs.hpp"

#include <algorithm>

#include "graph/traits.hpp"

namespace slope::detail {
namespace {

template <std::size_t Bytes, class Cell>
[[gnu::always_inline]] inline void fill_word(Cell* cells, Cell value) {
  // In vectors of its own, since a loop would become a call of memset.
  typedef Cell Vector __attribute__((vector_size(Bytes)));  // NOLINT: `using` drops the attribute
  const Vector values = Vector{} + value;
#pragma GCC unroll 32
  for (std::size_t n = 0; n < word_cells; n += Bytes / sizeof value)
    __builtin_memcpy(cells + n, &values, Bytes);
}

/// Each run and each gap writes a whole word's cells from its start, and the next writes over what was too
/// much. So no loop depends on their lengths, and as many cells after the word are spoilt.
template <std::size_t Bytes, class Cell>
[[gnu::always_inline]] inline void write_word(Word word, const Cell* numbers, Cell* cells) {
  Word changes = word ^ word << 1;
  if ((word & 1) == 0) fill_word<Bytes>(cells, Cell{0});
  while (changes != 0) {
    fill_word<Bytes>(cells + __builtin_ctzll(changes), *numbers++);
    if ((changes &= changes - 1) == 0) break;
    fill_word<Bytes>(cells + __builtin_ctzll(changes), Cell{0});
    changes &= changes - 1;
  }
}

/// Writes `count` cells from bit `skipped` of the first word on. `numbers` start with that word's first run.
template <std::size_t Bytes, class Cell>
[[gnu::always_inline]] inline void write_row(const Word* words, const void* numbers, Index skipped,
                                             Index count, void* row) {
  const auto* next = static_cast<const Cell*>(numbers);
  auto* cells = static_cast<Cell*>(row);
  for (Index at = -skipped; at < count; at += word_cells, next += count_runs(*words++)) {
    if (at >= 0 && at + 2 * word_cells <= count) {
      write_word<Bytes>(*words, next, cells + at);
      continue;
    }
    alignas(64) Cell spare[2 * word_cells];
    write_word<Bytes>(*words, next, spare);
    const Index first = at > 0 ? at : 0, stop = at + word_cells < count ? at + word_cells : count;
    __builtin_memcpy(cells + first, spare + (first - at), (stop - first) * sizeof(Cell));
  }
}

class LabelledCells final : public Node, public Compact, public Consecutive {
 public:
  LabelledCells(NumberedRuns runs, const Coords& shape, Index regions, bool has_zeros)
      : Node(runs.numbers->type(), shape, {runs.words, runs.firsts, runs.numbers}),
        runs_(std::move(runs)),
        regions_(regions),
        has_zeros_(has_zeros) {
    std::vector<Box> shares;
    for (const Box& share : runs_.blocks.shares()) shares.push_back(cells_of(share, shape[-1]));
    profile_.distribution = listed_distribution(std::move(shares));
  }

  std::string name() const override { return "label"; }

  void fill(Evaluator& evaluator, const View& out) const override {
    const auto write = visit_size(size_of(type()), []<class Cell>(Cell) {
      return vector_unit() == VectorUnit::avx512 ? widest<write_row<64, Cell>>()
                                                 : widest<write_row<16, Cell>>();
    });
    const Index cell_bytes = size_of(type());
    runs_.blocks.for_each_part(words_of(out.box), [&](Index block, const Box& words) {
      const NumberedRuns::Part part = runs_.read(evaluator, block, words);
      const Runs runs = part.runs();
      const Box cells = intersect(cells_of(words, shape()[-1]), out.box);
      const Index rows = axes() > 1 ? cells.shape[-2] : 1, stride = axes() > 1 ? out.strides[-2] : 0;
      for_each_run(cells, std::min(axes(), 2), [&](Coords position, Index) {
        std::byte* target = out.at(position);
        position[-1] /= word_cells;
        RunRows source(runs, position);
        for (Index row = 0; row < rows; ++row, source.next_row())
          write(source.words, part.numbers.view.data + (*source.firsts - part.first_run) * cell_bytes,
                cells.start[-1] % word_cells, cells.shape[-1], target + row * stride * cell_bytes);
      });
    });
  }

  NodePtr compacted() const override { return shared_from_this(); }
  Index least() const override { return has_zeros_ ? 0 : 1; }
  Index greatest() const override { return regions_; }

 private:
  NumberedRuns runs_;
  Index regions_;
  bool has_zeros_;
};

}  // namespace

NumberedRuns::Part NumberedRuns::read(Evaluator& evaluator, Index block, const Box& box) const {
  Part part{evaluator.get(*words, box), evaluator.get(*firsts, box), {}};
  // One of the two may have come from a store's memory, and the other from its file.
  if (part.words.view.strides != part.firsts.view.strides) {
    for (Cells* cells : {&part.words, &part.firsts}) {
      Cells dense = evaluator.borrow(cells->view.type, box);
      copy(cells->view, dense.view);
      *cells = std::move(dense);
    }
  }
  Coords last = box.start;
  for (int axis = 0; axis < box.axes(); ++axis) last[axis] += box.shape[axis] - 1;
  const RunRows end(part.runs(), last);
  part.first_run = *RunRows(part.runs(), box.start).firsts;
  if (const Index count = *end.firsts + count_runs(*end.words) - part.first_run; count > 0)
    part.numbers = evaluator.get(*numbers, {{block_starts[block] + part.first_run}, {count}});
  return part;
}

NodePtr labelled_cells(NumberedRuns runs, const Coords& shape, Index regions, bool has_zeros) {
  return std::make_shared<LabelledCells>(std::move(runs), shape, regions, has_zeros);
}

}  // namespace slope::detail
