#include "ops/statistics/tally.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "comm/collective.hpp"
#include "core/bits.hpp"
#include "core/cpu.hpp"

namespace slope::detail {
namespace {

/// A block of this size stays in a core's cache while it is finished.
constexpr double block_bytes = 512 << 10;

/// A run of fewer cells is not worth a call of its own, and one of `long_run` is worth no gathering.
constexpr Index short_run = 12, long_run = 32;

/// Stretches of one group are added as such where they have this many cells on average.
constexpr Index short_stretch = 8;

/// Cells that are gathered for one call.
constexpr Index batch = 4096;

/// A patch of about this size stays in the first cache while each accumulator goes through it.
constexpr Index patch_bytes = 24 << 10;

/// Writes where each stretch of equal numbers ends, and returns how many there are; or 0 if more than `most`.
[[gnu::always_inline]] inline Index find_stretches(const GroupNumber* numbers, Index count, Index most,
                                                   std::uint16_t* stops) {
  Index found = 0, at = 1;
  for (; at + 64 <= count; at += 64) {
    alignas(64) std::uint8_t differs[64];
#pragma omp simd
    for (Index n = 0; n < 64; ++n) differs[n] = numbers[at + n] != numbers[at + n - 1] ? 255 : 0;
    std::uint64_t changes = pack_flags(differs);
    const Index next = found + __builtin_popcountll(changes);
    // Four at a time, wanted or not, so that the loop mostly has one turn.
    for (; found < next; found += 4)
#pragma GCC unroll 4
      for (Index n = 0; n < 4; ++n, changes &= changes - 1)
        stops[found + n] = static_cast<std::uint16_t>(at + __builtin_ctzll(changes | std::uint64_t{1} << 63));
    if (found = next; found > most) return 0;
  }
  for (; at < count; ++at) {
    stops[found] = static_cast<std::uint16_t>(at);
    found += numbers[at] != numbers[at - 1] ? 1 : 0;
  }
  stops[found++] = static_cast<std::uint16_t>(count);
  return found > most ? 0 : found;
}

}  // namespace

/// The nest of loops over a box that is made of whole blocks, or lies within one, along each axis.
class Tally::Loops {
 public:
  /// How far one turn moves in the cells, the slots and the group numbers.
  struct Loop {
    Index count, cell, slot, number;
  };

  /// Where a turn of the loops has got to.
  struct Place {
    const std::byte* cell;
    Index slot;
    const GroupNumber* number;
    Index position;
  };

  Loops(const Tally& tally, const View& cells, const View* numbers)
      : tally_(tally), first_{cells.data, 0, nullptr, 0} {
    const Selection& selection = tally.family_.selection;
    if (numbers != nullptr) {
      first_.number =
          reinterpret_cast<const GroupNumber*>(numbers->at(selection.numbers_for(cells.box).start));
      const int axis = selection.group_axis();
      offset_of_group = {tally.slots_.start[axis], tally.strides_[axis],
                         static_cast<std::uint64_t>(tally.slots_.shape[axis])};
    }
    for (int axis = 0; axis < cells.box.axes(); ++axis) {
      const Index start = cells.box.start[axis], count = cells.box.shape[axis], step = cells.strides[axis];
      if (selection.is_keyed(axis)) {
        append({count, step, 0, numbers->strides[axis]});
        continue;
      }
      const Index width = std::min(selection.width(axis), count);
      first_.slot += (start / selection.width(axis) - tally.slots_.start[axis]) * tally.strides_[axis];
      first_.position += selection.drops(axis) ? start : 0;
      append({count / width, step * width, tally.strides_[axis], 0});
      append({width, step, 0, 0});
    }
    if (loops_.empty()) loops_.push_back({1, 1, 0, 0});
  }

  const Loop& operator[](std::size_t n) const { return loops_[n]; }
  std::size_t innermost() const { return loops_.size() - 1; }

  /// The best loop to hand to the accumulators: one whose cells share a slot, or go to neighbouring ones.
  std::optional<std::size_t> vector_loop() const {
    std::optional<std::size_t> best;
    for (std::size_t n = 0; n < loops_.size(); ++n) {
      const Loop& loop = loops_[n];
      if (loop.number == 0 && loop.slot <= 1 &&
          (!best || loop.count >= std::min(loops_[*best].count, long_run)))
        best = n;
    }
    return best;
  }

  /// The longest of the first `count` loops whose cells share a slot, or would if they had one group.
  std::optional<std::size_t> reducing_loop(std::size_t count) const {
    std::optional<std::size_t> best;
    for (std::size_t n = 0; n < count; ++n)
      if (loops_[n].slot == 0 && (!best || loops_[n].count >= loops_[*best].count)) best = n;
    return best;
  }

  /// Calls `body` at each turn of the first `count` loops, apart from `inner`, which may be past them.
  template <class Body>
  void for_each_place(std::size_t count, std::size_t inner, const Body& body) const {
    turn(0, count, inner, first_, body);
  }

  /// What a group adds to a slot, or -1 for one outside the tally's box.
  struct GroupOffsets {
    Index operator()(Index number) const {
      return static_cast<std::uint64_t>(number - first) < count ? (number - first) * stride : -1;
    }
    Index first = 0, stride = 0;
    std::uint64_t count = 0;
  } offset_of_group;

 private:
  void append(const Loop& next) {
    if (next.count == 1) return;
    if (!loops_.empty()) {
      Loop& last = loops_.back();
      if (last.cell == next.cell * next.count && last.slot == next.slot * next.count &&
          last.number == next.number * next.count) {
        last = {last.count * next.count, next.cell, next.slot, next.number};
        return;
      }
    }
    loops_.push_back(next);
  }

  template <class Body>
  void turn(std::size_t n, std::size_t count, std::size_t inner, Place place, const Body& body) const {
    if (n == inner) ++n;
    if (n >= count) return body(place);
    const Loop& loop = loops_[n];
    for (Index k = 0; k < loop.count; ++k)
      turn(n + 1, count, inner,
           {place.cell + k * loop.cell * tally_.cell_bytes_, place.slot + k * loop.slot,
            place.number + k * loop.number, place.position + (loop.slot == 0 ? k : 0)},
           body);
  }

  const Tally& tally_;
  Place first_;
  std::vector<Loop> loops_;
};

template <class Body>
void Tally::with_block(Index block, const Body& body) {
  const std::lock_guard lock(blocks_[block].mutex);
  for (const AccumulatorPtr& accumulator : accumulators(block)) body(*accumulator);
}

/// Collects cells whose slots follow no pattern, and hands each block its own in one call.
class Tally::Scatter {
 public:
  explicit Scatter(Tally& tally) : tally_(tally) {}

  template <class Cell>
  void add(const Loops& loops) {
    const Loops::Loop inner = loops[loops.innermost()];
    const bool may_stretch = inner.number == 1 && inner.slot == 0 && inner.cell == 1;
    loops.for_each_place(loops.innermost(), loops.innermost(), [&](const Loops::Place& place) {
      for (Index at = 0; at < inner.count; at += batch) {
        const Loops::Loop part{std::min(batch, inner.count - at), inner.cell, inner.slot, inner.number};
        const Loops::Place start{place.cell + at * inner.cell * sizeof(Cell), place.slot + at * inner.slot,
                                 place.number + at * inner.number, 0};
        if (!may_stretch || !add_stretches(start, part.count, loops.offset_of_group))
          add_cells<Cell>(start, part, loops.offset_of_group);
      }
    });
    flush<Cell>();
  }

 private:
  static constexpr Index most_stretches = batch / short_stretch;

  template <class Cell>
  void add_cells(Loops::Place place, Loops::Loop loop, Loops::GroupOffsets offset_of_group) {
    if (count_ + loop.count > batch) flush<Cell>();
    const auto* cells = reinterpret_cast<const Cell*>(place.cell);
    Index count = count_;
    for (Index n = 0; n < loop.count; ++n) {
      const Index offset = place.number != nullptr ? offset_of_group(place.number[n * loop.number]) : 0;
      slots_[count] = place.slot + offset + n * loop.slot;
      reinterpret_cast<Cell*>(cells_)[count] = cells[n * loop.cell];
      count += offset >= 0 ? 1 : 0;
    }
    count_ = count;
  }

  /// False, with nothing done, when the stretches of cells that share a group are too short to gain by.
  bool add_stretches(Loops::Place place, Index count, Loops::GroupOffsets offset_of_group) {
    std::uint16_t stops[most_stretches + 2 * 64];
    const Index found = widest<find_stretches>()(place.number, count, count / short_stretch, stops);
    if (found == 0) return false;
    Index slots[most_stretches], kept = 0;
    Stretch stretches[most_stretches], sorted[most_stretches];
    for (Index n = 0, first = 0; n < found; first = stops[n++]) {
      const Index offset = offset_of_group(place.number[first]);
      slots[kept] = place.slot + offset;
      stretches[kept] = {0, static_cast<std::uint16_t>(first), static_cast<std::uint16_t>(stops[n] - first)};
      kept += offset >= 0 ? 1 : 0;
    }
    alignas(64) std::byte cells[(batch + Stretch::slack) * sizeof(double)];
    std::memcpy(cells, place.cell, count * tally_.cell_bytes_);
    std::memset(cells + count * tally_.cell_bytes_, 0, Stretch::slack * tally_.cell_bytes_);
    by_blocks(
        slots, kept,
        [&](Index n, Index to, std::uint16_t slot) {
          sorted[to] = {slot, stretches[n].first, stretches[n].count};
        },
        [&](Accumulator& each, Index first, Index stop) {
          each.add_stretches({sorted + first, sorted + stop}, tally_.family_.cells->type(), cells);
        });
    return true;
  }

  template <class Cell>
  void flush() {
    const auto* cells = reinterpret_cast<const Cell*>(cells_);
    Cell sorted[batch];
    std::uint16_t slots[batch];
    by_blocks(
        slots_, std::exchange(count_, 0),
        [&](Index n, Index to, std::uint16_t slot) {
          sorted[to] = cells[n];
          slots[to] = slot;
        },
        [&](Accumulator& each, Index first, Index stop) {
          each.add_scattered(slots + first, sorted + first, stop - first);
        });
  }

  /// Has `move` sort things by the blocks of their `slots`, and then `add` give each block its part.
  template <class Move, class Add>
  void by_blocks(const Index* slots, Index count, const Move& move, const Add& add) {
    const int bits = tally_.block_bits_;
    ends_.assign(tally_.blocks() + 1, 0);
    std::int32_t* ends = ends_.data();
    for (Index n = 0; n < count; ++n) ++ends[(slots[n] >> bits) + 1];
    std::partial_sum(ends_.begin(), ends_.end(), ends);
    for (Index n = 0; n < count; ++n)
      move(n, ends[slots[n] >> bits]++, static_cast<std::uint16_t>(slots[n] & ((Index{1} << bits) - 1)));
    for (Index block = 0, first = 0; first < count; first = ends[block++])
      if (ends[block] > first)
        tally_.with_block(block, [&](Accumulator& each) { add(each, first, ends[block]); });
  }

  Tally& tally_;
  std::vector<std::int32_t> ends_;
  Index count_ = 0;
  Index slots_[batch];
  alignas(64) std::byte cells_[batch * sizeof(double)];
};

Tally::Tally(const Family& family, const Box& slots)
    : family_(family),
      slots_(slots),
      strides_(row_major_strides(slots.shape)),
      cell_bytes_(size_of(family.cells->type())) {
  cells_per_slot_ = ceil_div(family.selection.input().product(), family.selection.slots().product());
  const auto fitting = static_cast<Index>(2 * block_bytes / family.recipe.bytes(2, 2 * cells_per_slot_));
  block_bits_ =
      std::countr_zero(std::bit_floor<std::uint64_t>(std::clamp<Index>(fitting, 1, Accumulator::most_slots)));
  blocks_ = std::vector<Block>(ceil_div(slots.cells(), Index{1} << block_bits_));
}

std::vector<AccumulatorPtr>& Tally::accumulators(Index block) {
  std::vector<AccumulatorPtr>& made = blocks_[block].accumulators;
  if (made.empty()) {
    const Index slots = first_slot(block + 1) - first_slot(block);
    made = family_.recipe.make(slots, slots * cells_per_slot_);
  }
  return made;
}

void Tally::add(const View& cells, const View* numbers) { cut_at_blocks(cells, numbers, 0); }

void Tally::cut_at_blocks(const View& cells, const View* numbers, int axis) {
  if (axis < cells.box.axes()) {
    const Index width = family_.selection.width(axis), start = cells.box.start[axis],
                stop = cells.box.stop(axis);
    const Index head = std::min(round_up(start, width), stop), tail = std::max(stop / width * width, head);
    for (const auto& [from, to] : {std::pair(start, head), std::pair(head, tail), std::pair(tail, stop)})
      if (from < to) cut_at_blocks(cells.crop(cells.box.with_range(axis, from, to)), numbers, axis + 1);
    return;
  }
  const Loops loops(*this, cells, numbers);
  if (add_patches(loops)) return;
  const std::optional<std::size_t> along = loops.vector_loop();
  const bool has_vectors = along && loops[*along].count >= short_run && loops[loops.innermost()].number == 0;
  if (has_vectors || family_.recipe.needs_positions())
    return add_vectors(loops, along.value_or(loops.innermost() + 1));
  visit_size(cell_bytes_, [&]<class Cell>(Cell) { Scatter(*this).add<Cell>(loops); });
}

bool Tally::add_patches(const Loops& loops) {
  const Loops::Loop& last = loops[loops.innermost()];
  const bool is_wide = last.slot == 0 && loops.innermost() > 0;
  const std::size_t outer = loops.innermost() - (is_wide ? 1 : 0);
  const Loops::Loop& across = loops[outer];
  const Index width = is_wide ? last.count : 1;
  if (last.cell != 1 || last.number != 0 || across.slot != 1 || across.cell != width ||
      across.count * width < short_run || width > Patch::most_columns / 4)
    return false;
  const std::optional<std::size_t> reducing = loops.reducing_loop(outer);
  const Loops::Loop down = reducing ? loops[*reducing] : Loops::Loop{1, 0, 0, 0};
  loops.for_each_place(outer, reducing.value_or(outer), [&](const Loops::Place& place) {
    for (Index row = 0, stop = 0; row < down.count; row = stop) {
      const Index number = place.number != nullptr ? place.number[row * down.number] : 0;
      stop = down.number != 0 ? row + 1 : down.count;
      while (stop < down.count && place.number[stop * down.number] == number) ++stop;
      const Index offset = place.number != nullptr ? loops.offset_of_group(number) : 0;
      if (offset < 0) continue;
      add_patch(place.slot + offset, {family_.cells->type(), place.cell + row * down.cell * cell_bytes_,
                                      across.count, width, stop - row, down.cell, place.position + row});
    }
  });
  return true;
}

/// The patch may have any size, and is cut to suit the blocks and the cache.
void Tally::add_patch(Index first, const Patch& patch) {
  if (patch.rows * patch.width == 1)
    return add_across(first, static_cast<const std::byte*>(patch.cells), patch.slots, patch.position);
  const Index most_slots = std::min(patch.slots, Patch::most_columns / patch.width);
  const Index parts = patch.rows * most_slots * patch.width * cell_bytes_ / patch_bytes;
  const Index most_rows = round_up(ceil_div(patch.rows, std::max<Index>(parts, 1)), 4);
  const Recipe& recipe = family_.recipe;
  const bool with_squares = recipe.has(Reduction::variance);
  const bool with_sums =
      patch.type == Type::f32 && (with_squares ? patch.width == 1 : recipe.has(Reduction::sum));
  const bool with_extremes = patch.width == 1 && (recipe.has(Reduction::min) || recipe.has(Reduction::max));
  ColumnSums totals;
  Patch part = patch;
  for (Index at = 0; at < patch.slots; at += part.slots) {
    const Index block = (first + at) >> block_bits_;
    part.slots = std::min({patch.slots - at, most_slots, first_slot(block + 1) - first - at});
    for (Index row = 0; row < patch.rows; row += most_rows) {
      part.cells =
          static_cast<const std::byte*>(patch.cells) + (row * patch.stride + at * patch.width) * cell_bytes_;
      part.rows = std::min(most_rows, patch.rows - row);
      part.position = patch.position + row;
      const std::lock_guard lock(blocks_[block].mutex);
      const bool is_summed = with_sums && part.rows * part.width > 2 &&
                             blocks_[block].adder.add(part, with_squares, with_extremes, totals);
      part.totals = is_summed ? &totals : nullptr;
      for (const AccumulatorPtr& each : accumulators(block))
        each->add_patch(first + at - first_slot(block), part);
    }
  }
}

void Tally::add_vectors(const Loops& loops, std::size_t along) {
  const Loops::Loop inner = along <= loops.innermost() ? loops[along] : Loops::Loop{1, 1, 0, 0};
  alignas(64) std::byte gathered[batch * sizeof(double)];
  loops.for_each_place(loops.innermost() + 1, along, [&](const Loops::Place& place) {
    const Index offset = place.number != nullptr ? loops.offset_of_group(*place.number) : 0;
    const Index most = inner.cell == 1 ? inner.count : batch;
    for (Index at = 0; offset >= 0 && at < inner.count; at += most) {
      const Index count = std::min(most, inner.count - at);
      const std::byte* cells = place.cell + at * inner.cell * cell_bytes_;
      if (inner.cell != 1)
        gather_cells(std::exchange(cells, gathered), inner.cell, gathered, count, cell_bytes_);
      if (inner.slot == 0)
        add_along(place.slot + offset, cells, count, place.position + at);
      else
        add_across(place.slot + offset + at, cells, count, place.position);
    }
  });
}

void Tally::add_along(Index slot, const std::byte* cells, Index count, Index position) {
  const Index block = slot >> block_bits_;
  with_block(block, [&](Accumulator& each) {
    each.add_along(slot - (block << block_bits_), cells, count, position);
  });
}

void Tally::add_across(Index first, const std::byte* cells, Index count, Index position) {
  for (Index at = 0, size = 0; at < count; at += size) {
    const Index block = (first + at) >> block_bits_, within = first + at - (block << block_bits_);
    size = std::min(count - at, (Index{1} << block_bits_) - within);
    with_block(block,
               [&](Accumulator& each) { each.add_across(within, cells + at * cell_bytes_, size, position); });
  }
}

void Tally::add_constant(const Box& cells, Scalar value) {
  const Selection& selection = family_.selection;
  Box targets = cells;
  Index position = 0;
  for (int axis = 0; axis < cells.axes(); ++axis) {
    targets = targets.with_range(axis, cells.start[axis] / selection.width(axis),
                                 ceil_div(cells.stop(axis), selection.width(axis)));
    position += selection.drops(axis) ? cells.start[axis] : 0;
  }
  for_each_run(targets, 0, [&](const Coords& target, Index) {
    const Index count = intersect(selection.cells_of({target, Coords::all(cells.axes(), 1)}), cells).cells();
    Index slot = 0;
    for (int axis = 0; axis < cells.axes(); ++axis)
      slot += (target[axis] - slots_.start[axis]) * strides_[axis];
    const Index block = slot >> block_bits_;
    with_block(block, [&](Accumulator& each) {
      each.add_repeated(slot - first_slot(block), value, count, position);
    });
  });
}

std::string Tally::release(Index block) {
  std::string bytes;
  for (const AccumulatorPtr& accumulator : std::exchange(blocks_[block].accumulators, {})) {
    const std::string state = accumulator->serialise();
    bytes.append(comm::to_bytes<std::size_t>({state.size()})).append(state);
  }
  return bytes;
}

void Tally::merge(Index block, std::string_view released) {
  if (released.empty()) return;
  with_block(block, [&](Accumulator& each) {
    const std::size_t size = comm::from_bytes<std::size_t>(released.substr(0, sizeof size))[0];
    each.merge(released.substr(sizeof size, size));
    released.remove_prefix(sizeof size + size);
  });
}

void Tally::finish(Index block, const std::vector<std::byte*>& results) {
  const Recipe& recipe = family_.recipe;
  const std::vector<AccumulatorPtr> finished = std::move(accumulators(block));
  for (std::size_t n = 0; n < results.size(); ++n)
    finished[recipe.maker_of(n)]->finish(recipe.statistics()[n],
                                         results[n] + first_slot(block) * size_of(recipe.result_type(n)));
}

}  // namespace slope::detail
