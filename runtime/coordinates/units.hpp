/// Whether two files measure alike, and from the times of one to those of the other.
#pragma once

#include <cmath>
#include <optional>

#include "coordinates/attributes.hpp"

namespace slope::detail {

/// Whether two texts are spellings of one unit, as `m/s` and `metre second-1` are.
bool same_units(const std::string& a, const std::string& b);

bool is_temperature(const std::string& units);

/// Whether they count from a date, understood or not.
bool counts_from_a_date(const std::string& units);

struct Conversion {
  /// With 64 bits of precision, so that a count of nanoseconds stays exact.
  long double factor = 1, shift = 0, divisor = 1;
  /// Before this number, in the units converted from, the two calendars give a day different dates.
  double earliest = -HUGE_VAL;

  long double operator()(long double number) const { return (number * factor + shift) / divisor; }
  bool changes_numbers() const { return factor != divisor || shift != 0; }
};

/// By the `units` and `calendar` of each. Only times are converted: a difference of temperatures, for one,
/// cannot be told from a temperature. Nothing when the two measure differently in any other way.
std::optional<Conversion> conversion_between(const Attributes& from, const Attributes& to);

}  // namespace slope::detail
