#include "ops/exact_sum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "comm/collective.hpp"
#include "core/cpu.hpp"

namespace slope::detail {
namespace {

constexpr int block_bits = 10;
constexpr Index block = 1 << block_bits;

/// Knuth's two-sum: adds `value` to `sum`, and returns exactly what the rounding lost.
[[gnu::always_inline]] inline double add_and_keep_error(double& sum, double value) {
  const double before = sum;
  sum += value;
  const double taken = sum - before;
  return (before - (sum - taken)) + (value - taken);
}

/// Leaves the pair alone, and says so, when it cannot take `value` exactly.
[[gnu::always_inline]] inline bool add_to_pair(double& high, double& low, double value) {
  double new_high = high, new_low = low;
  const bool exact = add_and_keep_error(new_low, add_and_keep_error(new_high, value)) == 0;
  high = exact ? new_high : high;
  low = exact ? new_low : low;
  return exact;
}

/// Says whether every sum was exact, which none is with a NaN. If not, `before` has what must be put back.
template <class T>
[[gnu::always_inline]] inline bool add_hopefully(double* high, const T* values, double* before, Index count) {
  std::int64_t inexact = 0;
#pragma omp simd reduction(| : inexact)
  for (Index n = 0; n < count; ++n) {
    const double a = high[n], b = values[n], sum = a + b;
    before[n] = a;
    high[n] = sum;
    // Taking the larger term away is always exact.
    inexact |= ((sum - a != b) | (sum - b != a)) != 0 ? -1 : 0;
  }
  return inexact == 0;
}

/// Leaves in `rest` what the high parts did not take, and returns how many of those are not 0. Floats seldom
/// leave any, and then the low parts need not be touched.
template <class T>
[[gnu::always_inline]] inline Index add_to_highs(double* high, Index* missing, const T* values, double* rest,
                                                 Index count) {
  Index left = 0;
#pragma omp simd reduction(+ : left)
  for (Index n = 0; n < count; ++n) {
    const double raw = values[n], value = std::isnan(raw) ? 0 : raw, before = high[n];
    double sum = before;
    const double error = add_and_keep_error(sum, value);
    const bool overflowed = std::isnan(error);
    high[n] = overflowed ? before : sum;
    rest[n] = overflowed ? value : error;
    missing[n] += std::isnan(raw) ? 1 : 0;
    left += error == 0 ? 0 : 1;
  }
  return left;
}

/// Takes from `rest` what the low parts can take exactly, and returns how many values are left.
[[gnu::always_inline]] inline Index add_to_lows(double* low, double* rest, Index count) {
  Index left = 0;
#pragma omp simd reduction(+ : left)
  for (Index n = 0; n < count; ++n) {
    const double before = low[n], value = rest[n];
    double sum = before;
    const bool exact = add_and_keep_error(sum, value) == 0;
    low[n] = exact ? sum : before;
    rest[n] = exact ? 0 : value;
    left += exact ? 0 : 1;
  }
  return left;
}

/// Adds up a block of floats in double. That is exact when their exponents span few enough bits.
[[gnu::always_inline]] inline bool sum_narrow_block(const float* values, Index count, double* total,
                                                    Index* known) {
  double sum = 0;
  std::uint32_t largest = 0, smallest = UINT32_MAX, present = 0;
#pragma omp simd reduction(+ : sum, present) reduction(max : largest) reduction(min : smallest)
  for (Index n = 0; n < count; ++n) {
    const float raw = values[n], value = std::isnan(raw) ? 0 : raw;
    const std::uint32_t size = std::bit_cast<std::uint32_t>(value) & 0x7fffffff;
    sum += value;
    present += std::isnan(raw) ? 0 : 1;
    largest = size > largest ? size : largest;
    smallest = size - 1 < smallest ? size - 1 : smallest;  // zero wraps around, and so does not count
  }
  *total = sum;
  *known = present;
  return largest == 0 || (largest >> 23) - (smallest >> 23) <= 53 - 24 - block_bits;
}

template <class T>
[[gnu::always_inline]] inline Index widen_known(const T* values, double* wide, Index count) {
  Index known = 0;
#pragma omp simd reduction(+ : known)
  for (Index n = 0; n < count; ++n) {
    const double value = values[n];
    wide[n] = std::isnan(value) ? 0 : value;
    known += std::isnan(value) ? 0 : 1;
  }
  return known;
}

/// Takes from each value its multiple of the last bit of `pivot`, and returns the sum of those, which is
/// exact. `largest` becomes the largest remainder. An infinite pivot takes nothing.
[[gnu::always_inline]] inline double extract(double* values, Index count, double pivot, double* largest) {
  double sum = 0;
  std::int64_t most = 0;
#pragma omp simd reduction(+ : sum) reduction(max : most)
  for (Index n = 0; n < count; ++n) {
    const double part = pivot == HUGE_VAL ? 0 : (values[n] + pivot) - pivot;
    sum += part;
    values[n] -= part;
    const std::int64_t size = std::bit_cast<std::int64_t>(values[n]) & INT64_MAX;
    most = size > most ? size : most;
  }
  *largest = std::bit_cast<double>(most);
  return sum;
}

}  // namespace

void WideSum::add(double value) {
  if (!std::isfinite(value)) {
    special_ += value;
    return;
  }
  const auto bits = std::bit_cast<std::uint64_t>(value);
  const int exponent = static_cast<int>(bits >> 52) & 0x7ff, shift = std::max(exponent, 1) - 1;
  const std::uint64_t mantissa = (bits & ((1ULL << 52) - 1)) | (exponent > 0 ? 1ULL << 52 : 0);
  __uint128_t rest = static_cast<__uint128_t>(mantissa) << shift % 32;
  for (int digit = shift / 32; rest != 0; ++digit, rest >>= 32)
    digits_[digit] += (value < 0 ? -1 : 1) * static_cast<std::int64_t>(rest & UINT32_MAX);
  if (++additions_ >= 1 << 29) carry();
}

void WideSum::add(const WideSum& other) {
  std::ranges::transform(digits_, other.digits_, digits_.begin(), std::plus{});
  special_ += other.special_;
  carry();
}

void WideSum::carry() {
  for (std::size_t n = 0; n + 1 < digits_.size(); ++n) {
    digits_[n + 1] += digits_[n] >> 32;
    digits_[n] &= UINT32_MAX;
  }
  additions_ = 0;
}

double WideSum::total() const {
  if (special_ != 0) return special_;
  WideSum size = *this;
  size.carry();
  const bool negative = size.digits_.back() < 0;
  if (negative) {
    std::ranges::transform(size.digits_, size.digits_.begin(), std::negate{});
    size.carry();
  }
  int top = static_cast<int>(digits_.size()) - 1;
  while (top > 2 && size.digits_[top] == 0) --top;
  __uint128_t leading = 0;
  for (int n = top; n > top - 3; --n) leading = (leading << 32) + static_cast<std::uint64_t>(size.digits_[n]);
  // What lies below the leading 65 bits or more matters only for breaking a tie.
  if (std::any_of(size.digits_.begin(), size.digits_.begin() + top - 2,
                  [](std::int64_t digit) { return digit != 0; }))
    leading |= 1;
  return (negative ? -1 : 1) * std::ldexp(static_cast<double>(leading), 32 * (top - 2) - 1074);
}

void ExactSums::add(Index slot, double value) {
  if (!add_to_pair(high_[slot], low_[slot], value)) wide_[slot].add(value);
}

void ExactSums::add_block(Index slot, double* values, Index count) {
  const auto take = widest<extract>();
  double largest = 0;
  take(values, count, HUGE_VAL, &largest);
  if (largest > 0x1p1000)
    return std::for_each_n(values, count, [&](double value) { add(slot, value); }), void();
  while (largest > 0)
    add(slot, take(values, count, std::ldexp(1.0, std::ilogb(largest) + block_bits + 2), &largest));
}

template <class T>
Index ExactSums::add_along(Index slot, const T* values, Index count) {
  Index known = 0;
  for (Index first = 0; first < count; first += block) {
    const Index size = std::min(block, count - first);
    if constexpr (std::is_same_v<T, float>) {
      double sum = 0;
      if (Index present = 0; widest<sum_narrow_block>()(values + first, size, &sum, &present)) {
        add(slot, sum);
        known += present;
        continue;
      }
    }
    double wide[block];
    known += widest<widen_known<T>>()(values + first, wide, size);
    if (size < 32)
      std::for_each_n(wide, size, [&](double value) { add(slot, value); });
    else
      add_block(slot, wide, size);
  }
  return known;
}

template <class T>
void ExactSums::add_across(Index first, const T* values, Index count, Index* missing) {
  const auto hopefully = widest<add_hopefully<T>>();
  const auto to_highs = widest<add_to_highs<T>>();
  const auto to_lows = widest<add_to_lows>();
  for (Index at = 0; at < count; at += block) {
    const Index size = std::min(block, count - at);
    alignas(64) double rest[block];
    if (doubts_ > 0) {
      --doubts_;
    } else if (hopefully(&high_[first + at], values + at, rest, size)) {
      continue;
    } else {
      std::copy_n(rest, size, &high_[first + at]);
      doubts_ = 32;
    }
    if (to_highs(&high_[first + at], missing + at, values + at, rest, size) == 0 ||
        to_lows(&low_[first + at], rest, size) == 0)
      continue;
    for (Index n = 0; n < size; ++n)
      if (rest[n] != 0) wide_[first + at + n].add(rest[n]);
  }
}

template Index ExactSums::add_along(Index, const float*, Index);
template Index ExactSums::add_along(Index, const double*, Index);
template void ExactSums::add_across(Index, const float*, Index, Index*);
template void ExactSums::add_across(Index, const double*, Index, Index*);

double ExactSums::total(Index slot) const {
  const auto found = wide_.empty() ? wide_.end() : wide_.find(slot);
  if (found == wide_.end()) return high_[slot] + low_[slot];
  WideSum sum = found->second;
  sum.add(high_[slot]);
  sum.add(low_[slot]);
  return sum.total();
}

namespace {

struct WideSlot {
  Index slot;
  WideSum sum;
};

}  // namespace

std::string ExactSums::serialise() const {
  std::vector<WideSlot> wide;
  wide.reserve(wide_.size());
  for (const auto& [slot, sum] : wide_) wide.push_back({slot, sum});
  return comm::to_bytes(high_) + comm::to_bytes(low_) + comm::to_bytes(wide);
}

void ExactSums::merge(std::string_view serialised) {
  for (Index n = 0; n < 2 * slots(); ++n) {
    double value = 0;
    std::memcpy(&value, &serialised[n * sizeof value], sizeof value);
    add(n < slots() ? n : n - slots(), value);
  }
  for (const WideSlot& other : comm::from_bytes<WideSlot>(serialised.substr(slots() * bytes_per_slot)))
    wide_[other.slot].add(other.sum);
}

}  // namespace slope::detail
