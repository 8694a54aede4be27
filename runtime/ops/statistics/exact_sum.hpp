/// Floating sums with no rounding until the end, so that the order of the additions cannot matter.
#pragma once

#include <array>
#include <cstdint>
#include <slope/shape.hpp>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace slope::detail {

/// Exactly what was lost when `a + b` was rounded to `sum`, by Knuth's two-sum.
[[gnu::always_inline]] inline double rounding_error(double a, double b, double sum) {
  const double taken = sum - a;
  return (a - (sum - taken)) + (b - taken);
}

/// A fixed-point number wide enough for any sum of doubles.
class WideSum {
 public:
  void add(double value);
  void add(const WideSum& other);
  /// Rounded to nearest.
  double total() const;

 private:
  void carry();

  /// Digit n has the weight 2^(32 n - 1074). Each has 31 spare bits, so carries can wait.
  std::array<std::int64_t, 68> digits_{};
  std::int64_t additions_ = 0;
  /// The sum of the infinities and NaNs alone.
  double special_ = 0;
};

/// Many sums. Each is a few doubles, its levels, every one of which takes what the one before it lost to
/// rounding. For measured data two are nearly always enough; what the last loses goes into a WideSum beside
/// it.
class ExactSums {
 public:
  static constexpr Index bytes_per_slot = 2 * sizeof(double);

  /// Levels are made when they are first needed: `usual_levels` for any slot, and more only for many.
  explicit ExactSums(Index slots, std::size_t usual_levels = 2)
      : levels_(1, std::vector<double>(slots)), usual_levels_(usual_levels) {}

  Index slots() const { return std::ssize(levels_[0]); }
  /// Here a NaN makes the sum NaN.
  void add(Index slot, double value);
  /// Asks for a slot's memory, ahead of an addition.
  void prefetch(Index slot) const {
    for (const std::vector<double>& level : levels_) __builtin_prefetch(&level[slot]);
  }
  /// Adds all of `values` to one slot, skipping NaN. Returns how many were not NaN. For float and double.
  template <class T>
  Index add_along(Index slot, const T* values, Index count);
  /// Adds `values[n]` to slot `first + n` and 1 to `known[n]`, unless it is NaN. For float and double.
  template <class T>
  void add_across(Index first, const T* values, Index count, Index* known);
  /// Adds `values[n]` to slot `first + n`. Here too a NaN makes the sum NaN.
  /// Values that are mostly too small for the first level may start at `level` 1.
  void add_each(Index first, const double* values, Index count, std::size_t level = 0);

  /// Rounded to nearest.
  double total(Index slot) const;
  /// The same of all slots.
  void totals(double* results) const;
  /// What the exact sum has beyond its `total`, rounded to nearest.
  double beyond(Index slot, double total) const;

  std::string serialise() const;
  /// Adds, slot by slot, another of the same size.
  void merge(std::string_view serialised);

 private:
  void add_block(Index slot, double* values, Index count);
  void carry(std::size_t level, Index first, double* values, Index count);
  bool has_level(std::size_t level);
  void add_wide(Index slot, double value);
  /// Whether every sum is that of two levels at most, so that one addition rounds it.
  bool is_short() const { return levels_.size() <= 2 && wide_.empty(); }
  double second_level(Index slot) const { return levels_.size() > 1 ? levels_[1][slot] : 0; }
  double total_with(Index slot, double more) const;

  std::vector<std::vector<double>> levels_;
  std::size_t usual_levels_;
  std::unordered_map<Index, WideSum> wide_;
};

}  // namespace slope::detail
