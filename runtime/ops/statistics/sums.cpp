// The accumulators of counts, sums, means and variances. Their sums are exact, so order cannot matter.
#include <algorithm>
#include <bit>
#include <cmath>

#include "comm/collective.hpp"
#include "core/cpu.hpp"
#include "core/text.hpp"
#include "ops/statistics/accumulator.hpp"
#include "ops/statistics/column_sums.hpp"
#include "ops/statistics/exact_sum.hpp"

namespace slope::detail {
namespace {

/// Takes as many numbers from the front of `serialised` as `counts` has, and adds them.
void merge_counts(std::vector<Index>& counts, std::string_view& serialised) {
  const std::size_t bytes = counts.size() * sizeof(Index);
  std::ranges::transform(counts, comm::from_bytes<Index>(serialised.substr(0, bytes)), counts.begin(),
                         std::plus{});
  serialised.remove_prefix(bytes);
}

[[gnu::always_inline]] inline void add_counts(Index* counts, const std::int32_t* more, Index slots) {
#pragma omp simd
  for (Index n = 0; n < slots; ++n) counts[n] += more[n];
}

[[gnu::always_inline]] inline void divide(double* sums, const Index* counts, Index slots) {
#pragma omp simd
  for (Index n = 0; n < slots; ++n) {
    // No vector unit before AVX-512 converts 64-bit integers, but below 2^52 their bits can be borrowed.
    const double count = std::bit_cast<double>(counts[n] | std::bit_cast<Index>(0x1p52)) - 0x1p52;
    sums[n] /= count;
  }
}

/// A sum in twice the bits of a double.
struct Total {
  Total(double leading, double more) : rounded(leading), rest(more) {}
  Total(const ExactSums& sums, Index slot) : rounded(sums.total(slot)), rest(sums.beyond(slot, rounded)) {}

  Total scaled(int exponent) const { return {std::ldexp(rounded, exponent), std::ldexp(rest, exponent)}; }
  Total operator+(const Total& other) const {
    const double both = rounded + other.rounded;
    return {both, rounding_error(rounded, other.rounded, both) + (rest + other.rest)};
  }

  double rounded, rest;
};

/// The sums of squares of doubles from this size on could overflow, so they are taken of the cells times 2 to
/// the `huge_scale`.
constexpr double huge = 0x1p440;
constexpr int huge_scale = -600;

/// `count * squares - sum^2` cancels, so it is taken from twice the bits of a double.
double variance_of(const Total& sums, const Total& squares, double count) {
  const double sum = sums.rounded, square = squares.rounded;
  const double left = count * square, right = sum * sum;
  if (count == 0 || !std::isfinite(left) || !std::isfinite(right)) return NAN;
  const double left_rest = std::fma(count, square, -left) + count * squares.rest;
  const double right_rest = std::fma(sum, sum, -right) + 2 * sum * sums.rest;
  const double difference = (left - right) + (left_rest - right_rest);
  // Below this it is the rounding of those bits, as when all cells are equal.
  return difference <= left * 0x1p-101 ? 0 : difference / count / count;
}

template <class T>
class FloatSums final : public Accumulator {
  /// The square of a float fits one double, and that of a double two.
  static constexpr Index parts = sizeof(T) / sizeof(float), batch = 512;

 public:
  FloatSums(Reduction kind, Index slots) : known_(slots) {
    if (kind != Reduction::count) sums_.emplace(slots);
    if (kind == Reduction::variance) squares_.emplace(slots, 2 * parts);
  }

  void add_along(Index slot, const void* cells, Index count, Index /*position*/) override {
    const auto* values = static_cast<const T*>(cells);
    known_[slot] += sums_ ? sums_->add_along(slot, values, count) : widest<count_known>()(values, count);
    for_squares(
        values, count, [&](Index) { return slot; },
        [&](double* squares, Index, Index size) { squares_->add_along(slot, squares, size); });
  }

  void add_across(Index first, const void* cells, Index count, Index /*position*/) override {
    const auto* values = static_cast<const T*>(cells);
    sums_ ? sums_->add_across(first, values, count, &known_[first])
          : widest<count_each>()(&known_[first], values, count);
    for_squares(
        values, count, [&](Index n) { return first + n; },
        [&](double* squares, Index at, Index size) { squares_->add_each(first + at, squares, size); });
  }

  void add_patch(Index first, const Patch& patch) override {
    if (patch.totals == nullptr) return Accumulator::add_patch(first, patch);
    const ColumnSums& totals = *patch.totals;
    widest<add_counts>()(&known_[first], totals.known, patch.slots);
    sums_->add_each(first, totals.sums, patch.slots);
    if (!squares_) return;
    squares_->add_each(first, totals.squares, patch.slots);
    squares_->add_each(first, totals.square_rests, patch.slots, 1);
  }

  void add_scattered(const std::uint16_t* slots, const void* cells, Index count) override {
    const auto* values = static_cast<const T*>(cells);
    // A few cells for each of many blocks find none of their slots in the cache, and should wait for all at
    // once.
    for (Index n = 0; n < std::min<Index>(count, 128); ++n) {
      __builtin_prefetch(&known_[slots[n]]);
      if (sums_) sums_->prefetch(slots[n]);
      if (squares_) squares_->prefetch(slots[n]);
    }
    for (Index n = 0; n < count; ++n) {
      if (std::isnan(values[n])) continue;
      ++known_[slots[n]];
      if (sums_) sums_->add(slots[n], values[n]);
    }
    for_squares(
        values, count, [&](Index n) { return slots[n]; },
        [&](double* squares, Index at, Index size) {
          for (Index n = 0; n < size; ++n) squares_->add(slots[at + n], squares[n]);
        });
  }

  void add_repeated(Index slot, Scalar cell, Index count, Index /*position*/) override {
    const T value = cell.as<T>();
    if (std::isnan(value)) return;
    known_[slot] += count;
    if (sums_) add_times(*sums_, slot, value, count);
    if (squares_ && is_huge(value)) return add_huge(slot, value, count);
    for_squares(
        &value, 1, [&](Index) { return slot; },
        [&](double* square, Index, Index) { add_times(*squares_, slot, *square, count); });
  }

  std::string serialise() const override {
    std::string bytes = comm::to_bytes(known_);
    for (const auto* sums : {&sums_, &squares_, &huge_sums_, &huge_squares_}) {
      const std::string state = *sums ? (*sums)->serialise() : "";
      bytes += comm::to_bytes<Index>({std::ssize(state)}) + state;
    }
    return bytes;
  }

  void merge(std::string_view serialised) override {
    merge_counts(known_, serialised);
    for (auto* sums : {&sums_, &squares_, &huge_sums_, &huge_squares_}) {
      std::vector<Index> length(1);
      merge_counts(length, serialised);
      if (length[0] > 0) made(*sums).merge(serialised.substr(0, length[0]));
      serialised.remove_prefix(length[0]);
    }
  }

  void finish(const Statistic& statistic, void* results) override {
    auto* numbers = static_cast<double*>(results);
    if (statistic.kind == Reduction::count) {
      std::ranges::copy(known_, static_cast<Index*>(results));
    } else if (statistic.kind == Reduction::sum || statistic.kind == Reduction::mean) {
      sums_->totals(numbers);
      if (statistic.kind == Reduction::mean) widest<divide>()(numbers, known_.data(), std::ssize(known_));
    } else {
      for (Index slot = 0; slot < std::ssize(known_); ++slot)
        numbers[slot] = spread_of(slot, statistic.kind == Reduction::stddev);
    }
  }

 private:
  [[gnu::always_inline]] static bool is_huge(double value) {
    return parts == 2 && __builtin_fabs(value) >= huge;
  }

  /// Doubling is exact, so the binary digits of the count give the product exactly.
  static void add_times(ExactSums& sums, Index slot, double term, Index count) {
    for (; count > 0; count /= 2, term *= 2)
      if (count % 2 == 1) sums.add(slot, term);
  }

  ExactSums& made(std::optional<ExactSums>& sums) const {
    return sums ? *sums : sums.emplace(std::ssize(known_), 2 * parts);
  }

  void add_huge(Index slot, double value, Index count) {
    const double scaled = std::ldexp(value, huge_scale), square = scaled * scaled;
    add_times(made(huge_sums_), slot, scaled, count);
    add_times(made(huge_squares_), slot, square, count);
    add_times(*huge_squares_, slot, std::fma(scaled, scaled, -square), count);
  }

  double spread_of(Index slot, bool as_deviation) const {
    const auto count = static_cast<double>(known_[slot]);
    const Total sum(*sums_, slot), squares(*squares_, slot);
    if (!huge_squares_ || huge_squares_->total(slot) == 0) {
      const double variance = variance_of(sum, squares, count);
      return as_deviation ? std::sqrt(variance) : variance;
    }
    // Where the sum overflows, the other cells are lost beside the huge ones.
    const double scaled =
        variance_of(std::isfinite(sum.rounded) ? sum.scaled(huge_scale) : Total(*huge_sums_, slot),
                    Total(*huge_squares_, slot) + squares.scaled(2 * huge_scale), count);
    return as_deviation ? std::ldexp(std::sqrt(scaled), -huge_scale) : std::ldexp(scaled, -2 * huge_scale);
  }

  /// Calls `body(squares, at, size)` for each part of the squares of some cells from `at`, with 0 for a NaN.
  /// A huge cell n counts as 0 too, and is added here to `slot_of(n)`.
  template <class SlotOf, class Body>
  void for_squares(const T* values, Index count, const SlotOf& slot_of, const Body& body) {
    for (Index at = 0; squares_ && at < count; at += batch) {
      const Index size = std::min(batch, count - at);
      alignas(64) double squares[parts * batch];
      const bool has_huge = widest<square>()(values + at, squares, size);
      for (Index part = 0; part < parts; ++part) body(squares + part * batch, at, size);
      for (Index n = at; has_huge && n < at + size; ++n)
        if (is_huge(values[n])) add_huge(slot_of(n), values[n], 1);
    }
  }

  [[gnu::always_inline]] static bool square(const T* values, double* squares, Index count) {
    Index left_out = 0;
#pragma omp simd reduction(+ : left_out)
    for (Index n = 0; n < count; ++n) {
      const double raw = values[n], known = std::isnan(raw) ? 0 : raw, value = is_huge(known) ? 0 : known;
      const double rounded = value * value;
      left_out += is_huge(known) ? 1 : 0;
      squares[n] = rounded;
      if constexpr (parts == 2) squares[batch + n] = __builtin_fma(value, value, -rounded);
    }
    return left_out > 0;
  }

  [[gnu::always_inline]] static Index count_known(const T* cells, Index count) {
    Index known = 0;
#pragma omp simd reduction(+ : known)
    for (Index n = 0; n < count; ++n) known += std::isnan(cells[n]) ? 0 : 1;
    return known;
  }

  [[gnu::always_inline]] static void count_each(Index* known, const T* cells, Index count) {
#pragma omp simd
    for (Index n = 0; n < count; ++n) known[n] += std::isnan(cells[n]) ? 0 : 1;
  }

  std::vector<Index> known_;
  std::optional<ExactSums> sums_, squares_, huge_sums_, huge_squares_;
};

/// In 128 bits, so that only the final sum has to fit in 64.
template <class T>
class IntegerSums final : public Accumulator {
  using Wide = std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>;

 public:
  IntegerSums(Type result, Index slots) : result_(result), counts_(slots), low_(slots), high_(slots) {}

  void add_along(Index slot, const void* cells, Index count, Index /*position*/) override {
    constexpr Index most = 1 << 30;
    counts_[slot] += count;
    for (Index first = 0; first < count; first += most)
      add(slot, widest<sum_of>()(static_cast<const T*>(cells) + first, std::min(most, count - first)));
  }

  void add_across(Index first, const void* cells, Index count, Index /*position*/) override {
    widest<add_each>()(&counts_[first], &low_[first], &high_[first], static_cast<const T*>(cells), count);
  }

  void add_scattered(const std::uint16_t* slots, const void* cells, Index count) override {
    for (Index n = 0; n < count; ++n) {
      ++counts_[slots[n]];
      add(slots[n], static_cast<const T*>(cells)[n]);
    }
  }

  void add_repeated(Index slot, Scalar value, Index count, Index /*position*/) override {
    counts_[slot] += count;
    add(slot, static_cast<__int128_t>(value.as<T>()) * count);
  }

  std::string serialise() const override {
    return comm::to_bytes(counts_) + comm::to_bytes(low_) + comm::to_bytes(high_);
  }

  void merge(std::string_view serialised) override {
    merge_counts(counts_, serialised);
    const auto words = comm::from_bytes<std::uint64_t>(serialised);
    for (Index slot = 0; slot < std::ssize(low_); ++slot)
      add(slot, joined(words[slot], words[slot + low_.size()]));
  }

  void finish(const Statistic& statistic, void* results) override {
    for (Index n = 0; n < std::ssize(counts_); ++n) {
      const __int128_t sum = joined(low_[n], high_[n]);
      const bool fits = sum == static_cast<Wide>(sum);
      if (statistic.kind == Reduction::mean) {
        static_cast<double*>(results)[n] =
            (fits ? static_cast<double>(static_cast<Wide>(sum)) : static_cast<double>(sum)) /
            static_cast<double>(counts_[n]);
        continue;
      }
      if (statistic.kind == Reduction::sum && !fits)
        fail("sum: the total, about ", static_cast<double>(sum), ", overflows ", result_,
             "; take .as<double>() first");
      static_cast<Index*>(results)[n] =
          statistic.kind == Reduction::sum ? static_cast<Index>(sum) : counts_[n];
    }
  }

 private:
  static __int128_t joined(std::uint64_t low, std::uint64_t high) {
    return static_cast<__int128_t>(static_cast<__uint128_t>(high) << 64 | low);
  }

  void add(Index slot, __int128_t value) {
    const __int128_t sum = joined(low_[slot], high_[slot]) + value;
    low_[slot] = static_cast<std::uint64_t>(sum);
    high_[slot] = static_cast<std::uint64_t>(sum >> 64);
  }

  [[gnu::always_inline]] static __int128_t sum_of(const T* cells, Index count) {
    Wide lower = 0, upper = 0;
#pragma omp simd reduction(+ : lower, upper)
    for (Index n = 0; n < count; ++n) {
      const Wide value = cells[n];  // NOLINT: an int8 is a number here
      lower += sizeof(T) < 8 ? value : value & UINT32_MAX;
      upper += sizeof(T) < 8 ? 0 : value >> 32;
    }
    return static_cast<__int128_t>(upper) * (Index{1} << 32) + lower;
  }

  [[gnu::always_inline]] static void add_each(Index* counts, std::uint64_t* low, std::uint64_t* high,
                                              const T* cells, Index count) {
#pragma omp simd
    for (Index n = 0; n < count; ++n) {
      const Wide value = cells[n];  // NOLINT: an int8 is a number here
      const std::uint64_t sum = low[n] + static_cast<std::uint64_t>(value);
      high[n] += static_cast<std::uint64_t>(std::is_signed_v<T> ? value >> 63 : 0) + (sum < low[n] ? 1 : 0);
      low[n] = sum;
      ++counts[n];
    }
  }

  Type result_;
  std::vector<Index> counts_;
  std::vector<std::uint64_t> low_, high_;
};

}  // namespace

AccumulatorPtr make_sums(Reduction kind, Type cells, Index slots) {
  return visit(cells, [&]<class T>(T) -> AccumulatorPtr {
    if constexpr (std::is_floating_point_v<T>)
      return std::make_unique<FloatSums<T>>(kind, slots);
    else
      return std::make_unique<IntegerSums<std::conditional_t<std::is_same_v<T, bool>, std::uint8_t, T>>>(
          result_type(Reduction::sum, cells), slots);
  });
}

}  // namespace slope::detail
