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

/// Many sums. Each is a pair of doubles for as long as that is exact, which for measured data is nearly
/// always; a value that the pair cannot take without rounding goes into a WideSum beside it.
class ExactSums {
 public:
  static constexpr Index bytes_per_slot = 2 * sizeof(double);

  explicit ExactSums(Index slots) : high_(slots), low_(slots) {}

  Index slots() const { return std::ssize(high_); }
  /// Here a NaN makes the sum NaN.
  void add(Index slot, double value);
  /// Adds all of `values` to one slot, skipping NaN. Returns how many were not NaN. For float and double.
  template <class T>
  Index add_along(Index slot, const T* values, Index count);
  /// Adds `values[n]` to slot `first + n`, or for a NaN 1 to `missing[n]`. For float and double.
  template <class T>
  void add_across(Index first, const T* values, Index count, Index* missing);

  /// Rounded to nearest.
  double total(Index slot) const;

  std::string serialise() const;
  /// Adds, slot by slot, another of the same size.
  void merge(std::string_view serialised);

 private:
  void add_block(Index slot, double* values, Index count);

  std::vector<double> high_, low_;
  std::unordered_map<Index, WideSum> wide_;
  /// How many blocks go the careful way before a plain addition is tried again.
  int doubts_ = 0;
};

}  // namespace slope::detail
