#include "ops/statistics/accumulator.hpp"

#include <algorithm>

#include "core/convert.hpp"

namespace slope::detail {
namespace {

constexpr Index batch = 1024;

/// The narrowest floating type that holds cells of `type`, as far as any does.
Type floating_type(Type type) { return type == Type::f32 || size_of(type) <= 2 ? Type::f32 : Type::f64; }

/// Gives integers to an accumulator of floating cells.
class Widening final : public Accumulator {
 public:
  Widening(Type cells, AccumulatorPtr inner) : cells_(cells), inner_(std::move(inner)) {}

  void add_along(Index slot, const void* cells, Index count, Index position) override {
    in_batches(cells, count, [&](const void* wide, Index at, Index size) {
      inner_->add_along(slot, wide, size, position + at);
    });
  }
  void add_across(Index first, const void* cells, Index count, Index position) override {
    in_batches(cells, count, [&](const void* wide, Index at, Index size) {
      inner_->add_across(first + at, wide, size, position);
    });
  }
  void add_scattered(const std::uint16_t* slots, const void* cells, Index count) override {
    in_batches(cells, count, [&](const void* wide, Index at, Index size) {
      inner_->add_scattered(slots + at, wide, size);
    });
  }

  std::string serialise() const override { return inner_->serialise(); }
  void merge(std::string_view serialised) override { inner_->merge(serialised); }
  void finish(const Statistic& statistic, void* results) override { inner_->finish(statistic, results); }

 private:
  template <class Body>
  void in_batches(const void* cells, Index count, const Body& body) const {
    alignas(64) std::byte wide[batch * sizeof(double)];
    for (Index at = 0; at < count; at += batch) {
      const Index size = std::min(batch, count - at);
      convert(cells_, static_cast<const std::byte*>(cells) + at * size_of(cells_), floating_type(cells_),
              wide, size);
      body(wide, at, size);
    }
  }

  Type cells_;
  AccumulatorPtr inner_;
};

/// The statistic whose accumulator gives `kind` as well, among those that are `wanted`.
Reduction kind_that_gives(Reduction kind, Type cells, const std::vector<Statistic>& wanted) {
  const auto is_wanted = [&](Reduction a, Reduction b) {
    return std::ranges::any_of(wanted,
                               [&](const Statistic& other) { return other.kind == a || other.kind == b; });
  };
  if (kind == Reduction::stddev) return Reduction::variance;
  if (kind != Reduction::count && kind != Reduction::sum && kind != Reduction::mean) return kind;
  if (is_floating(cells) && is_wanted(Reduction::variance, Reduction::stddev)) return Reduction::variance;
  return is_wanted(Reduction::sum, Reduction::mean) ? Reduction::sum : Reduction::count;
}

Index bytes_per_slot(Reduction kind, Type cells) {
  switch (kind) {
    case Reduction::sum: return 24;
    case Reduction::variance: return floating_type(cells) == Type::f32 ? 40 : 56;
    case Reduction::min:
    case Reduction::max: return size_of(cells);
    case Reduction::argmin:
    case Reduction::argmax: return size_of(cells) + 8;
    default: return 8;
  }
}

template <class Cell, Index Stride>
void gather_with_stride(const Cell* from, Index stride, Cell* to, Index count) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) to[n] = from[n * (Stride > 0 ? Stride : stride)];
}

}  // namespace

void gather_cells(const std::byte* from, Index stride, std::byte* to, Index count, Index cell_bytes) {
  visit_size(cell_bytes, [&]<class Cell>(Cell) {
    // The commonest blocks get shuffles.
    const auto gather = stride == 2   ? gather_with_stride<Cell, 2>
                        : stride == 4 ? gather_with_stride<Cell, 4>
                                      : gather_with_stride<Cell, 0>;
    gather(reinterpret_cast<const Cell*>(from), stride, reinterpret_cast<Cell*>(to), count);
  });
}

void Accumulator::add_patch(Index first, const Patch& patch) {
  const Index cell_bytes = size_of(patch.type);
  alignas(64) std::byte gathered[Patch::most_columns * sizeof(double)];
  for (Index row = 0; row < patch.rows; ++row) {
    const std::byte* cells = static_cast<const std::byte*>(patch.cells) + row * patch.stride * cell_bytes;
    if (patch.width == 1) {
      add_across(first, cells, patch.slots, patch.position + row);
    } else if (patch.width > patch.slots) {
      for (Index n = 0; n < patch.slots; ++n)
        add_along(first + n, cells + n * patch.width * cell_bytes, patch.width, patch.position + row);
    } else {
      for (Index n = 0; n < patch.width; ++n) {
        gather_cells(cells + n * cell_bytes, patch.width, gathered, patch.slots, cell_bytes);
        add_across(first, gathered, patch.slots, patch.position + row + n);
      }
    }
  }
}

void Accumulator::add_stretches(std::span<const Stretch> stretches, Type type, const void* cells) {
  const Index cell_bytes = size_of(type);
  for (const auto [slot, first, count] : stretches)
    add_along(slot, static_cast<const std::byte*>(cells) + first * cell_bytes, count, 0);
}

void Accumulator::add_repeated(Index slot, Scalar value, Index count, Index position) {
  alignas(64) std::byte cells[batch * sizeof(double)];
  fill(View::dense(cells, value.type, Box::whole({std::min(batch, count)})), value);
  for (Index at = 0; at < count; at += batch)
    add_along(slot, cells, std::min(batch, count - at), position + at);
}

const char* name_of(Reduction reduction) {
  constexpr const char* names[] = {"sum",      "mean",   "min",      "max",    "count",
                                   "variance", "stddev", "quantile", "argmin", "argmax"};
  return names[static_cast<int>(reduction)];
}

Type result_type(Reduction reduction, Type cells) {
  switch (reduction) {
    case Reduction::min:
    case Reduction::max: return cells;
    case Reduction::count:
    case Reduction::argmin:
    case Reduction::argmax: return Type::i64;
    case Reduction::sum:
      return is_floating(cells)                           ? Type::f64
             : is_signed(cells) || cells == Type::boolean ? Type::i64
                                                          : Type::u64;
    default: return Type::f64;
  }
}

Recipe::Recipe(Type cells, std::vector<Statistic> statistics)
    : cells_(cells), statistics_(std::move(statistics)) {
  for (const Statistic& statistic : statistics_) {
    const Reduction kind = kind_that_gives(statistic.kind, cells, statistics_);
    makers_.push_back(std::ranges::find(kinds_, kind) - kinds_.begin());
    if (makers_.back() == kinds_.size()) kinds_.push_back(kind);
  }
}

Type Recipe::result_type(std::size_t statistic) const {
  return detail::result_type(statistics_[statistic].kind, cells_);
}

bool Recipe::has(Reduction kind) const { return std::ranges::count(kinds_, kind) > 0; }

bool Recipe::needs_positions() const { return has(Reduction::argmin) || has(Reduction::argmax); }

bool Recipe::keeps_cells() const { return has(Reduction::quantile); }

double Recipe::bytes(Index slots, Index cells) const {
  Index per_slot = 0;
  for (const Reduction kind : kinds_) per_slot += bytes_per_slot(kind, cells_);
  for (std::size_t n = 0; n < statistics_.size(); ++n) per_slot += size_of(result_type(n));
  // The cells of several slots carry a slot's number each, and are sorted into a copy, a block at a time.
  const Index per_cell = keeps_cells() ? size_of(floating_type(cells_)) + (slots > 1 ? 4 : 0) : 0;
  return static_cast<double>(slots) * static_cast<double>(per_slot) +
         static_cast<double>(cells) * static_cast<double>(per_cell);
}

std::vector<AccumulatorPtr> Recipe::make(Index slots, Index cells) const {
  std::vector<AccumulatorPtr> made;
  for (const Reduction kind : kinds_) {
    const Type type =
        kind == Reduction::variance || kind == Reduction::quantile ? floating_type(cells_) : cells_;
    const bool is_sum = kind == Reduction::count || kind == Reduction::sum || kind == Reduction::variance;
    made.push_back(is_sum                        ? make_sums(kind, type, slots)
                   : kind == Reduction::quantile ? make_quantiles(type, slots, cells)
                                                 : make_extremes(kind, type, slots));
    if (type != cells_) made.back() = std::make_unique<Widening>(cells_, std::move(made.back()));
  }
  return made;
}

}  // namespace slope::detail
