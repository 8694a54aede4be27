#include "ops/statistics/exact_sum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "comm/collective.hpp"
#include "core/cpu.hpp"

namespace slope::detail {
namespace {

constexpr int block_bits = 10;
constexpr Index block = 1 << block_bits;

/// Enough for the squares of any floats.
constexpr std::size_t most_levels = 16;

/// Adds `value` to `sum`, and returns exactly what the rounding lost.
[[gnu::always_inline]] inline double add_and_keep_error(double& sum, double value) {
  const double before = sum;
  sum += value;
  return rounding_error(before, value, sum);
}

/// Adds `value` to a level, and returns what that could not take: all of it, if the sum is not finite.
[[gnu::always_inline]] inline double add_to_level(double& level, double value) {
  double sum = level;
  const double error = add_and_keep_error(sum, value);
  const bool is_finite = !std::isnan(error);
  level = is_finite ? sum : level;
  return is_finite ? error : value;
}

/// Leaves in `rest` what the level did not take, and says whether any is left. Floats seldom leave any, and
/// then the next level need not be touched.
template <class T>
[[gnu::always_inline]] inline bool add_known(double* level, Index* known, const T* values, double* rest,
                                             Index count) {
  std::int64_t left = 0;
#pragma omp simd reduction(| : left)
  for (Index n = 0; n < count; ++n) {
    const double value = values[n], lost = add_to_level(level[n], std::isnan(value) ? 0 : value);
    known[n] += std::isnan(value) ? 0 : 1;
    rest[n] = lost;
    left |= std::bit_cast<std::int64_t>(lost);
  }
  return (left & INT64_MAX) != 0;
}

[[gnu::always_inline]] inline bool add_rest(double* level, const double* values, double* rest, Index count) {
  std::int64_t left = 0;
#pragma omp simd reduction(| : left)
  for (Index n = 0; n < count; ++n) {
    const double lost = add_to_level(level[n], values[n]);
    rest[n] = lost;
    left |= std::bit_cast<std::int64_t>(lost);
  }
  return (left & INT64_MAX) != 0;
}

/// The sum of a few finite terms, rounded to nearest, by Shewchuk's method. It spoils them, and gives no
/// finite number if anything overflows on the way.
double rounded_sum(double* terms, int count) {
  // The first `parts` terms become ones whose bits do not overlap, from the smallest up.
  int parts = 0;
  for (int n = 0; n < count; ++n) {
    double sum = terms[n];
    int kept = 0;
    for (int part = 0; part < parts; ++part)
      if (const double error = add_and_keep_error(sum, terms[part]); error != 0) terms[kept++] = error;
    terms[kept] = sum;
    parts = kept + 1;
  }
  double sum = terms[--parts], error = 0;
  while (parts > 0 && error == 0) error = add_and_keep_error(sum, terms[--parts]);
  // What looked like a tie is none if the smaller parts lean the same way.
  const bool leans = parts > 0 && (error < 0) == (terms[parts - 1] < 0);
  return leans && (sum + 2 * error) - sum == 2 * error ? sum + 2 * error : sum;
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

bool ExactSums::has_level(std::size_t level) {
  if (level == levels_.size() && level < usual_levels_) levels_.emplace_back(slots());
  return level < levels_.size();
}

void ExactSums::add_wide(Index slot, double value) {
  const auto [entry, is_new] = wide_.try_emplace(slot);
  entry->second.add(value);
  // Once the wide sums take as much room as the levels, another level is the cheaper.
  if (is_new && std::isfinite(value) && usual_levels_ < most_levels &&
      wide_.size() * sizeof(WideSum) > (usual_levels_ - 1) * slots() * sizeof(double))
    ++usual_levels_;
}

void ExactSums::add(Index slot, double value) {
  for (std::size_t level = 0; value != 0; ++level) {
    if (!has_level(level)) return add_wide(slot, value);
    value = add_to_level(levels_[level][slot], value);
  }
}

void ExactSums::carry(std::size_t level, Index first, double* values, Index count) {
  for (const auto add = widest<add_rest>(); has_level(level); ++level)
    if (!add(&levels_[level][first], values, values, count)) return;
  for (Index n = 0; n < count; ++n)
    if (values[n] != 0) add_wide(first + n, values[n]);
}

void ExactSums::add_each(Index first, const double* values, Index count, std::size_t level) {
  has_level(level);
  for (Index at = 0; at < count; at += block) {
    const Index size = std::min(block, count - at);
    alignas(64) double rest[block];
    if (widest<add_rest>()(&levels_[level][first + at], values + at, rest, size))
      carry(level + 1, first + at, rest, size);
  }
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
void ExactSums::add_across(Index first, const T* values, Index count, Index* known) {
  const auto add = widest<add_known<T>>();
  for (Index at = 0; at < count; at += block) {
    const Index size = std::min(block, count - at);
    alignas(64) double rest[block];
    if (add(&levels_[0][first + at], known + at, values + at, rest, size)) carry(1, first + at, rest, size);
  }
}

template Index ExactSums::add_along(Index, const float*, Index);
template Index ExactSums::add_along(Index, const double*, Index);
template void ExactSums::add_across(Index, const float*, Index, Index*);
template void ExactSums::add_across(Index, const double*, Index, Index*);

double ExactSums::total_with(Index slot, double more) const {
  double terms[most_levels + 1] = {more};
  int count = 1;
  for (const std::vector<double>& level : levels_)
    if (level[slot] != 0) terms[count++] = level[slot];
  const auto found = wide_.empty() ? wide_.end() : wide_.find(slot);
  if (found == wide_.end())
    if (const double sum = rounded_sum(terms, count); std::isfinite(sum)) return sum + 0.0;
  WideSum sum = found == wide_.end() ? WideSum() : found->second;
  sum.add(more);
  for (const std::vector<double>& level : levels_) sum.add(level[slot]);
  return sum.total();
}

double ExactSums::total(Index slot) const {
  return is_short() ? levels_[0][slot] + second_level(slot) : total_with(slot, 0);
}

double ExactSums::beyond(Index slot, double total) const {
  return is_short() ? rounding_error(levels_[0][slot], second_level(slot), total) : total_with(slot, -total);
}

void ExactSums::totals(double* results) const {
  std::ranges::copy(levels_[0], results);
  if (levels_.size() > 2) {
    for (Index slot = 0; slot < slots(); ++slot) results[slot] = total(slot);
    return;
  }
  // One addition rounds the sum of two levels once.
  if (levels_.size() == 2) std::ranges::transform(levels_[0], levels_[1], results, std::plus{});
  for (const auto& [slot, sum] : wide_) results[slot] = total(slot);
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
  std::string bytes(1, static_cast<char>(levels_.size()));
  for (const std::vector<double>& level : levels_) bytes += comm::to_bytes(level);
  return bytes + comm::to_bytes(wide);
}

void ExactSums::merge(std::string_view serialised) {
  const std::size_t levels = static_cast<unsigned char>(serialised[0]),
                    level_bytes = slots() * sizeof(double);
  serialised.remove_prefix(1);
  for (std::size_t level = 0; level < levels; ++level, serialised.remove_prefix(level_bytes))
    add_each(0, comm::from_bytes<double>(serialised.substr(0, level_bytes)).data(), slots());
  for (const WideSlot& other : comm::from_bytes<WideSlot>(serialised)) wide_[other.slot].add(other.sum);
}

}  // namespace slope::detail
