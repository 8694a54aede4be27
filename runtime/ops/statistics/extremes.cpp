// The accumulators of minima, maxima and their positions.
//
// Each looks for the largest of unsigned keys that have the order wanted. -0 comes before +0, so that no two
// different cells tie, and NaN has the key 0, which no floating number has.
#include <algorithm>
#include <bit>
#include <limits>

#include "comm/collective.hpp"
#include "core/cpu.hpp"
#include "ops/statistics/column_sums.hpp"

namespace slope::detail {
namespace {

/// With `Positions` it finds where the extreme is, and there the two zeros are equal, as they are in NumPy.
template <class Key, bool Floating, bool Positions>
class Extremes final : public Accumulator {
  static constexpr Key sign = Key{1} << (8 * sizeof(Key) - 1), ones = std::numeric_limits<Key>::max();
  static constexpr Index nowhere = INT64_MAX;

 public:
  Extremes(bool wants_least, Type cells, Index slots)
      : wants_least_(wants_least),
        flip_((wants_least ? ones : 0) ^ (is_signed(cells) ? sign : 0)),
        best_(slots),
        positions_(Positions ? slots : 0, nowhere) {}

  void add_along(Index slot, const void* cells, Index count, Index position) override {
    const auto* bits = static_cast<const Key*>(cells);
    const Key best = widest<best_of>()(bits, count, flip_);
    if (Positions && beats(best, position, slot))
      position += std::find_if(bits, bits + count, [&](Key cell) { return key(cell, flip_) == best; }) - bits;
    offer(slot, best, position);
  }

  void add_across(Index first, const void* cells, Index count, Index position) override {
    widest<keep_best>()(&best_[first], Positions ? &positions_[first] : nullptr,
                        static_cast<const Key*>(cells), count, flip_, position);
  }

  void add_patch(Index first, const Patch& patch) override {
    if (Positions || patch.rows == 1) return Accumulator::add_patch(first, patch);
    if constexpr (Floating && sizeof(Key) == sizeof(float)) {
      if (const ColumnSums* totals = patch.totals; totals != nullptr && totals->has_extremes)
        return widest<keep_best_known>()(&best_[first], wants_least_ ? totals->least : totals->greatest,
                                         totals->known, patch.slots, flip_);
    }
    alignas(64) Key columns[Patch::most_columns];
    const Index count = patch.slots * patch.width;
    Key* best = patch.width == 1 ? &best_[first] : columns;
    if (patch.width > 1) std::fill_n(columns, count, 0);
    // The last row may be taken several times, which changes no extreme.
    for (Index row = 0; row < patch.rows; row += 4) {
      const auto at = [&](Index n) {
        return static_cast<const Key*>(patch.cells) + std::min(row + n, patch.rows - 1) * patch.stride;
      };
      widest<keep_best_of_four>()(best, at(0), at(1), at(2), at(3), count, flip_);
    }
    for (Index n = 0; n < patch.width && patch.width > 1; ++n)
      for (Index slot = 0; slot < patch.slots; ++slot)
        offer(first + slot, columns[slot * patch.width + n], 0);
  }

  void add_scattered(const std::uint16_t* slots, const void* cells, Index count) override {
    for (Index n = 0; n < count; ++n) offer(slots[n], key(static_cast<const Key*>(cells)[n], flip_), 0);
  }

  void add_stretches(std::span<const Stretch> stretches, Type /*type*/, const void* cells) override {
    widest<keep_best_of_stretches>()(best_.data(), stretches.data(), std::ssize(stretches),
                                     static_cast<const Key*>(cells), flip_);
  }

  void add_repeated(Index slot, Scalar value, Index /*count*/, Index position) override {
    offer(slot, key(value.as<Key>(), flip_), position);
  }

  std::string serialise() const override { return comm::to_bytes(best_) + comm::to_bytes(positions_); }

  void merge(std::string_view serialised) override {
    const std::size_t bytes = best_.size() * sizeof(Key);
    const auto keys = comm::from_bytes<Key>(serialised.substr(0, bytes));
    const auto positions = comm::from_bytes<Index>(serialised.substr(bytes));
    for (Index slot = 0; slot < std::ssize(keys); ++slot)
      offer(slot, keys[slot], Positions ? positions[slot] : 0);
  }

  void finish(const Statistic& /*statistic*/, void* results) override {
    for (std::size_t n = 0; n < best_.size(); ++n) {
      if constexpr (Positions)
        static_cast<Index*>(results)[n] =
            positions_[n] == nowhere || (Floating && best_[n] == 0) ? -1 : positions_[n];
      else
        static_cast<Key*>(results)[n] = ordered(best_[n] ^ flip_);
    }
  }

 private:
  bool beats(Key next, Index position, Index slot) const {
    return next > best_[slot] || (next == best_[slot] && position < positions_[slot]);
  }

  void offer(Index slot, Key next, Index position) {
    if (Positions && beats(next, position, slot)) positions_[slot] = position;
    best_[slot] = std::max(best_[slot], next);
  }

  /// Between the bits of a floating number and those of a signed integer in the same order, either way.
  [[gnu::always_inline]] static Key ordered(Key bits) {
    return Floating && (bits & sign) != 0 ? bits ^ (ones >> 1) : bits;
  }

  [[gnu::always_inline]] static Key key(Key bits, Key flip) {
    constexpr Key infinity = static_cast<Key>(sizeof(Key) == 4 ? 0x7f800000 : 0x7ff0000000000000);
    if (Floating && Positions) bits = bits == sign ? 0 : bits;
    return Floating && (bits & (ones >> 1)) > infinity ? 0 : ordered(bits) ^ flip;
  }

  [[gnu::always_inline]] static Key best_of(const Key* cells, Index count, Key flip) {
    Key best = 0;
#pragma omp simd reduction(max : best)
    for (Index n = 0; n < count; ++n) {
      const Key next = key(cells[n], flip);
      best = next > best ? next : best;
    }
    return best;
  }

  /// In whole vectors, with the lanes past a stretch's end masked, since most stretches are short.
  [[gnu::always_inline]] static void keep_best_of_stretches(Key* best, const Stretch* stretches, Index count,
                                                            const Key* cells, Key flip) {
    constexpr Key lanes = sizeof(Key) > 2 ? Stretch::slack / 2 : Stretch::slack;
    for (const Stretch* stretch = stretches; stretch < stretches + count; ++stretch) {
      Key most = best[stretch->slot];
      const Key* some = cells + stretch->first;
      for (int left = stretch->count; left > 0; left -= lanes, some += lanes) {
        const Key wanted = left < static_cast<int>(lanes) ? static_cast<Key>(left) : lanes;
        for (Key n = 0; n < lanes; ++n) {
          const Key next = key(some[n], flip) & (n < wanted ? ones : 0);
          most = next > most ? next : most;
        }
      }
      best[stretch->slot] = most;
    }
  }

  [[gnu::always_inline]] static void keep_best(Key* best, [[maybe_unused]] Index* positions, const Key* cells,
                                               Index count, Key flip, [[maybe_unused]] Index position) {
#pragma omp simd
    for (Index n = 0; n < count; ++n) {
      const Key next = key(cells[n], flip), old = best[n];
      best[n] = next > old ? next : old;
      if constexpr (Positions) {
        const Index before = positions[n], earlier = position < before ? position : before;
        positions[n] = next > old ? position : next == old ? earlier : before;
      }
    }
  }

  [[gnu::always_inline]] static void keep_best_of_four(Key* best, const Key* a, const Key* b, const Key* c,
                                                       const Key* d, Index count, Key flip) {
    const auto greater = [](Key left, Key right) { return left > right ? left : right; };
#pragma omp simd
    for (Index n = 0; n < count; ++n)
      best[n] = greater(
          greater(greater(key(a[n], flip), key(b[n], flip)), greater(key(c[n], flip), key(d[n], flip))),
          best[n]);
  }

  [[gnu::always_inline]] static void keep_best_known(Key* best, const float* cells, const std::int32_t* known,
                                                     Index count, Key flip) {
#pragma omp simd
    for (Index n = 0; n < count; ++n) {
      const Key next = key(std::bit_cast<std::uint32_t>(cells[n]), flip) & (known[n] > 0 ? ones : 0);
      best[n] = next > best[n] ? next : best[n];
    }
  }

  bool wants_least_;
  Key flip_;
  std::vector<Key> best_;
  std::vector<Index> positions_;
};

template <class Key, bool Floating>
AccumulatorPtr make(Reduction kind, Type cells, Index slots) {
  if (kind == Reduction::argmin || kind == Reduction::argmax)
    return std::make_unique<Extremes<Key, Floating, true>>(kind == Reduction::argmin, cells, slots);
  return std::make_unique<Extremes<Key, Floating, false>>(kind == Reduction::min, cells, slots);
}

}  // namespace

AccumulatorPtr make_extremes(Reduction kind, Type cells, Index slots) {
  if (cells == Type::f32) return make<std::uint32_t, true>(kind, cells, slots);
  if (cells == Type::f64) return make<std::uint64_t, true>(kind, cells, slots);
  return visit_size(size_of(cells), [&]<class Key>(Key) { return make<Key, false>(kind, cells, slots); });
}

}  // namespace slope::detail
