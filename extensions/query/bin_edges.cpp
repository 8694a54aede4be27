#include "query/bin_edges.hpp"

#include <algorithm>
#include <bit>
#include <cfloat>
#include <cmath>
#include <limits>
#include <slope/detail/dispatch.hpp>
#include <utility>

#include "core/convert.hpp"
#include "core/text.hpp"

namespace slope::detail::query {
namespace {

/// Cells are converted so many at a time.
constexpr Index batch = 1024;
/// Beyond this, testing whether floats can hold every edge costs more than it may save.
constexpr Index most_float_bins = 1 << 16;

/// Whether rounding by `epsilon` moves neither a value nor an edge by anything near half a bin.
bool rounds_little(double low, double high, double step, double epsilon) {
  return 32 * epsilon * std::max(std::abs(low), std::abs(high)) < step;
}

}  // namespace

BinEdges::BinEdges(const BinAxis& axis) : low_(axis.low), high_(axis.high), bins_(axis.bins) {
  if (bins_ < 1) fail("bin: an axis has ", bins_, " bins, but must have at least 1");
  if (!(low_ <= high_) || !std::isfinite(high_ - low_))
    fail("bin: an axis goes from ", low_, " to ", high_,
         ", but must be finite and ascending, with a finite width");
  if (low_ == high_) {
    low_ -= 0.5;
    high_ += 0.5;
  }
  step_ = (high_ - low_) / static_cast<double>(bins_);
  per_unit_ = 1 / step_;
  if (!std::isnormal(step_) || low_ + step_ == low_ || high_ - step_ == high_)
    fail("bin: ", bins_, " bins from ", low_, " to ", high_, " are too narrow for their edges to differ");

  suits_doubles_ =
      bins_ <= most_slots && std::isnormal(per_unit_) && rounds_little(low_, high_, step_, DBL_EPSILON);
  suits_floats_ = bins_ <= most_float_bins && step_ > 0x1p-100 && step_ < 0x1p100 &&
                  rounds_little(low_, high_, step_, FLT_EPSILON) && static_cast<float>(high_) == high_;
  for (Index n = 0; suits_floats_ && n <= bins_; ++n)
    suits_floats_ = static_cast<float>(n) * static_cast<float>(step_) + static_cast<float>(low_) == edge(n);
}

Index BinEdges::find(double value) const {
  if (!(value >= low_ && value <= high_)) return -1;
  // The guess can be off where it rounds otherwise than the edge did.
  Index bin = std::min(static_cast<Index>((value - low_) * per_unit_), bins_ - 1);
  while (value < edge(bin)) --bin;
  while (value >= edge(bin + 1) && bin + 1 < bins_) ++bin;
  return bin;
}

/// A value lies just below or above the edge that is nearest to it, so one comparison settles its bin.
template <class F, bool IsFirstAxis>
[[gnu::always_inline]] inline void BinEdges::locate_in_vectors(const BinEdges* edges, const void* values,
                                                               Index count, Slot start, Slot extent,
                                                               Slot* slots) {
  const auto low = static_cast<F>(edges->low_), high = static_cast<F>(edges->high_);
  const auto step = static_cast<F>(edges->step_), per_unit = static_cast<F>(edges->per_unit_);
  // Adding this rounds to an integer, which the sum's low 22 bits or more then hold.
  using Bits = std::conditional_t<sizeof(F) == 4, std::uint32_t, std::uint64_t>;
  constexpr F rounder = F{1.5} / std::numeric_limits<F>::epsilon();
  constexpr auto zero = static_cast<std::uint32_t>(std::bit_cast<Bits>(rounder));
  const auto last = static_cast<std::uint32_t>(zero + edges->bins_ - 1), first = zero + start;
#pragma omp simd
  for (Index n = 0; n < count; ++n) {
    const F value = static_cast<const F*>(values)[n], sum = (value - low) * per_unit + rounder;
    const auto nearest = static_cast<std::uint32_t>(std::bit_cast<Bits>(sum));
    const std::uint32_t either = value < (sum - rounder) * step + low ? nearest - 1 : nearest;
    const std::uint32_t bin = (either < last ? either : last) - first;
    const Slot before = IsFirstAxis ? 0 : slots[n];
    const bool counts =
        (value >= low) & (value <= high) & (before >= 0) & (bin < static_cast<std::uint32_t>(extent));
    slots[n] = counts ? before * extent + static_cast<Slot>(bin) : -1;
  }
}

/// The vector units find the slots of some cells while the others count those of the cells before.
template <class F>
[[gnu::always_inline]] inline void BinEdges::count_in_vectors(const BinEdges* edges, const void* values,
                                                              Index count, Slot start, Slot extent,
                                                              SmallCounts* counts) {
  constexpr Index some = 128;
  const BinEdges own = *edges;
  const auto* cells = static_cast<const F*>(values);
  alignas(64) Slot slots[2][some];
  const Index turns = count / some, rest = count % some;
  for (Index turn = 0; turn <= turns; ++turn) {
    if (turn < turns)
      locate_in_vectors<F, true>(&own, cells + turn * some, some, start, extent, slots[turn & 1]);
    if (turn > 0) counts->add(slots[~turn & 1], some);
  }
  locate_in_vectors<F, true>(&own, cells + turns * some, rest, start, extent, slots[0]);
  counts->add(slots[0], rest);
}

template <class Body>
void BinEdges::as_floating(Type type, const std::byte* cells, Index count, const Body& body) const {
  const Type wide = suits_floats_ && (type == Type::f32 || size_of(type) <= 2) ? Type::f32 : Type::f64;
  if (type == wide) return body(wide, cells, 0, count);
  alignas(64) std::byte converted[batch * sizeof(double)];
  for (Index at = 0; at < count; at += batch) {
    const Index size = std::min(batch, count - at);
    convert(type, cells + at * size_of(type), wide, converted, size);
    body(wide, converted, at, size);
  }
}

void BinEdges::locate(Type type, const std::byte* cells, Index count, const Box& slab, int axis,
                      Slot* slots) const {
  const Index start = slab.start[axis], extent = slab.shape[axis];
  as_floating(type, cells, count, [&](Type wide, const void* values, Index at, Index size) {
    const auto in_vectors = wide == Type::f32 ? (axis == 0 ? widest<locate_in_vectors<float, true>>()
                                                           : widest<locate_in_vectors<float, false>>())
                                              : (axis == 0 ? widest<locate_in_vectors<double, true>>()
                                                           : widest<locate_in_vectors<double, false>>());
    if (suits_doubles_)
      return in_vectors(this, values, size, static_cast<Slot>(start), static_cast<Slot>(extent), slots + at);
    for (Index n = 0; n < size; ++n) {
      const Index bin = find(static_cast<const double*>(values)[n]) - start,
                  before = axis > 0 ? slots[at + n] : 0;
      slots[at + n] = static_cast<Slot>(before < 0 || bin < 0 || bin >= extent ? -1 : before * extent + bin);
    }
  });
}

void BinEdges::count(Type type, const std::byte* cells, Index count, const Box& slab,
                     SmallCounts& counts) const {
  as_floating(type, cells, count, [&](Type wide, const std::byte* values, Index, Index size) {
    const auto in_vectors =
        wide == Type::f32 ? widest<count_in_vectors<float>>() : widest<count_in_vectors<double>>();
    if (suits_doubles_)
      return in_vectors(this, values, size, static_cast<Slot>(slab.start[0]),
                        static_cast<Slot>(slab.shape[0]), &counts);
    for (Index at = 0; at < size; at += batch) {
      Slot slots[batch];
      locate(wide, values + at * sizeof(double), std::min(batch, size - at), slab, 0, slots);
      counts.add(slots, std::min(batch, size - at));
    }
  });
}

}  // namespace slope::detail::query
