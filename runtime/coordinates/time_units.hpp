/// CF's units of time, such as `hours since 2001-01-01 06:00`: from a coordinate's numbers to moments.
#pragma once

#include <slope/detail/type.hpp>

#include "coordinates/calendar.hpp"

namespace slope::detail {

class TimeUnits {
 public:
  /// From a coordinate's `units` and `calendar` attributes. Nothing when either is not understood.
  ///
  /// The units run from nanoseconds to weeks, by every name that UDUNITS and cftime have for them. Plain
  /// months and years are understood only in a calendar where they are all alike: elsewhere UDUNITS means a
  /// fixed length by them, and most writers the calendar's.
  static std::optional<TimeUnits> read(const std::string& units, const std::string& calendar);

  const Calendar& calendar() const { return calendar_; }
  /// What the number 0 stands for.
  Moment epoch() const { return epoch_; }
  Index nanoseconds_each() const { return nanoseconds_each_; }

  /// Rounded to the microsecond. Nothing for NaN, and for a number beyond `furthest_year`.
  std::optional<Moment> moment_of(double number) const;
  /// The same, and exact for an integer that no double holds.
  std::optional<Moment> moment_of(Scalar number) const;
  double number_of(Moment moment) const;

 private:
  TimeUnits(Calendar calendar, Moment epoch, Index nanoseconds_each)
      : calendar_(calendar), epoch_(epoch), nanoseconds_each_(nanoseconds_each) {}

  std::optional<Moment> after(__int128_t whole_units, double fraction) const;

  Calendar calendar_;
  Moment epoch_;
  Index nanoseconds_each_;
};

}  // namespace slope::detail
