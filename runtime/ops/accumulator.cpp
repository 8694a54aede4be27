#include "ops/accumulator.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "comm/collective.hpp"
#include "core/cpu.hpp"
#include "core/text.hpp"
#include "ops/exact_sum.hpp"

namespace slope::detail {
namespace {

/// Sum, mean and count of floating cells.
template <class T>
class FloatSums final : public Accumulator {
 public:
  FloatSums(Reduction reduction, Index slots) : reduction_(reduction), sums_(slots), missing_(slots) {}

  void add_along(Index slot, const void* cells, Index count) override {
    const auto* values = static_cast<const T*>(cells);
    missing_[slot] += count - (reduction_ == Reduction::count ? widest<count_known>()(values, count)
                                                              : sums_.add_along(slot, values, count));
  }

  void add_across(Index first, const void* cells, Index count) override {
    sums_.add_across(first, static_cast<const T*>(cells), count, &missing_[first]);
  }

  void add_repeated(Index slot, Scalar cell, Index count) override {
    double value = cell.as<T>();
    if (std::isnan(value)) {
      missing_[slot] += count;
      return;
    }
    // Doubling is exact, so the binary digits of the count give the product exactly.
    for (; count > 0; count /= 2, value *= 2)
      if (count % 2 == 1) sums_.add(slot, value);
  }

  std::string serialise() const override { return comm::to_bytes(missing_) + sums_.serialise(); }

  void merge(std::string_view serialised) override {
    const std::size_t bytes = missing_.size() * sizeof(Index);
    std::ranges::transform(missing_, comm::from_bytes<Index>(serialised.substr(0, bytes)), missing_.begin(),
                           std::plus{});
    sums_.merge(serialised.substr(bytes));
  }

  void finish(Index first, Index count, Index length, void* results) const override {
    for (Index n = 0; n < count; ++n) {
      const Index known = length - missing_[first + n];
      if (reduction_ == Reduction::count)
        static_cast<Index*>(results)[n] = known;
      else
        static_cast<double*>(results)[n] =
            sums_.total(first + n) / (reduction_ == Reduction::mean ? static_cast<double>(known) : 1);
    }
  }

 private:
  [[gnu::always_inline]] static Index count_known(const T* cells, Index count) {
    Index known = 0;
#pragma omp simd reduction(+ : known)
    for (Index n = 0; n < count; ++n) known += std::isnan(cells[n]) ? 0 : 1;
    return known;
  }

  Reduction reduction_;
  ExactSums sums_;
  std::vector<Index> missing_;
};

/// Sum, mean and count of integers, in 128 bits, so that only the final sum has to fit in 64.
template <class T>
class IntegerSums final : public Accumulator {
  using Wide = std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>;

 public:
  IntegerSums(Reduction reduction, Type result, Index slots)
      : reduction_(reduction), result_(result), low_(slots), high_(slots) {}

  void add_along(Index slot, const void* cells, Index count) override {
    constexpr Index most = 1 << 30;
    for (Index first = 0; first < count; first += most)
      add(slot, widest<sum_of>()(static_cast<const T*>(cells) + first, std::min(most, count - first)));
  }

  void add_across(Index first, const void* cells, Index count) override {
    widest<add_each>()(&low_[first], &high_[first], static_cast<const T*>(cells), count);
  }

  void add_repeated(Index slot, Scalar value, Index count) override {
    add(slot, static_cast<__int128_t>(value.as<T>()) * count);
  }

  std::string serialise() const override { return comm::to_bytes(low_) + comm::to_bytes(high_); }

  void merge(std::string_view serialised) override {
    const auto words = comm::from_bytes<std::uint64_t>(serialised);
    for (Index slot = 0; slot < std::ssize(low_); ++slot)
      add(slot, joined(words[slot], words[slot + low_.size()]));
  }

  void finish(Index first, Index count, Index length, void* results) const override {
    for (Index n = 0; n < count; ++n) {
      const __int128_t sum = joined(low_[first + n], high_[first + n]);
      if (reduction_ == Reduction::mean) {
        static_cast<double*>(results)[n] = static_cast<double>(sum) / static_cast<double>(length);
        continue;
      }
      if (reduction_ == Reduction::sum && sum != static_cast<Wide>(sum))
        fail("sum: the total, about ", static_cast<double>(sum), ", overflows ", result_,
             "; take .as<double>() first");
      static_cast<Index*>(results)[n] = reduction_ == Reduction::sum ? static_cast<Index>(sum) : length;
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

  [[gnu::always_inline]] static void add_each(std::uint64_t* low, std::uint64_t* high, const T* cells,
                                              Index count) {
#pragma omp simd
    for (Index n = 0; n < count; ++n) {
      const Wide value = cells[n];  // NOLINT: an int8 is a number here
      const std::uint64_t sum = low[n] + static_cast<std::uint64_t>(value);
      high[n] += static_cast<std::uint64_t>(std::is_signed_v<T> ? value >> 63 : 0) + (sum < low[n] ? 1 : 0);
      low[n] = sum;
    }
  }

  Reduction reduction_;
  Type result_;
  std::vector<std::uint64_t> low_, high_;
};

/// Minimum and maximum, as the largest of unsigned keys that have the order wanted. -0 comes before +0, so
/// that no two different cells tie, and NaN has the key 0, which no number has.
template <class Key, bool Floating>
class Extremes final : public Accumulator {
  static constexpr Key sign = Key{1} << (8 * sizeof(Key) - 1), ones = std::numeric_limits<Key>::max();

 public:
  Extremes(Reduction reduction, Type cells, Index slots)
      : name_(reduction == Reduction::min ? "min" : "max"),
        flip_((reduction == Reduction::min ? ones : 0) ^ (is_signed(cells) ? sign : 0)),
        best_(slots) {}

  void add_along(Index slot, const void* cells, Index count) override {
    best_[slot] = std::max(best_[slot], widest<best_of>()(static_cast<const Key*>(cells), count, flip_));
  }

  void add_across(Index first, const void* cells, Index count) override {
    widest<keep_best>()(&best_[first], static_cast<const Key*>(cells), count, flip_);
  }

  void add_repeated(Index slot, Scalar value, Index /*count*/) override {
    best_[slot] = std::max(best_[slot], key(value.as<Key>(), flip_));
  }

  std::string serialise() const override { return comm::to_bytes(best_); }

  void merge(std::string_view serialised) override {
    std::ranges::transform(best_, comm::from_bytes<Key>(serialised), best_.begin(),
                           [](Key a, Key b) { return std::max(a, b); });
  }

  void finish(Index first, Index count, Index length, void* results) const override {
    if (!Floating && length == 0)
      fail(name_, ": there are no values, and an integer type has no NaN to say so");
    for (Index n = 0; n < count; ++n) static_cast<Key*>(results)[n] = ordered(best_[first + n] ^ flip_);
  }

 private:
  /// Between the bits of a floating number and those of a signed integer in the same order, either way.
  [[gnu::always_inline]] static Key ordered(Key bits) {
    return Floating && (bits & sign) != 0 ? bits ^ (ones >> 1) : bits;
  }

  [[gnu::always_inline]] static Key key(Key bits, Key flip) {
    constexpr Key infinity = static_cast<Key>(sizeof(Key) == 4 ? 0x7f800000 : 0x7ff0000000000000);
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

  [[gnu::always_inline]] static void keep_best(Key* best, const Key* cells, Index count, Key flip) {
#pragma omp simd
    for (Index n = 0; n < count; ++n) {
      const Key next = key(cells[n], flip), old = best[n];
      best[n] = next > old ? next : old;
    }
  }

  const char* name_;
  Key flip_;
  std::vector<Key> best_;
};

}  // namespace

Type result_type(Reduction reduction, Type cells) {
  if (reduction == Reduction::min || reduction == Reduction::max) return cells;
  if (reduction == Reduction::count) return Type::i64;
  if (reduction == Reduction::mean || is_floating(cells)) return Type::f64;
  return is_signed(cells) || cells == Type::boolean ? Type::i64 : Type::u64;
}

std::unique_ptr<Accumulator> make_accumulator(Reduction reduction, Type cells, Index slots) {
  using Made = std::unique_ptr<Accumulator>;
  if (reduction == Reduction::min || reduction == Reduction::max) {
    if (cells == Type::f32) return std::make_unique<Extremes<std::uint32_t, true>>(reduction, cells, slots);
    if (cells == Type::f64) return std::make_unique<Extremes<std::uint64_t, true>>(reduction, cells, slots);
    return visit_size(size_of(cells), [&]<class Key>(Key) -> Made {
      return std::make_unique<Extremes<Key, false>>(reduction, cells, slots);
    });
  }
  return visit(cells, [&]<class T>(T) -> Made {
    if constexpr (std::is_floating_point_v<T>)
      return std::make_unique<FloatSums<T>>(reduction, slots);
    else
      return std::make_unique<IntegerSums<std::conditional_t<std::is_same_v<T, bool>, std::uint8_t, T>>>(
          reduction, result_type(reduction, cells), slots);
  });
}

}  // namespace slope::detail
