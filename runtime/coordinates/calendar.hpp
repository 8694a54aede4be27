/// The calendars of the CF conventions: from a date to a count of microseconds, and back.
#pragma once

#include <optional>
#include <slope/shape.hpp>
#include <string>

namespace slope::detail {

/// Microseconds since the start of the year 1 of some calendar. Sixty-four bits would end in the ice ages.
using Moment = __int128_t;

inline constexpr Index microseconds_per_second = 1'000'000;
inline constexpr Index microseconds_per_hour = 3600 * microseconds_per_second;
inline constexpr Index microseconds_per_day = 24 * microseconds_per_hour;

/// No year lies further from 0.
inline constexpr Index furthest_year = 999'999'999'999;

struct Date {
  /// As it is written: -1 comes right before 1 in a calendar that has no year 0.
  Index year = 1;
  int month = 1, day = 1;
  /// Since midnight. It reaches a whole day only in a leap second.
  Index microsecond = 0;

  bool operator==(const Date&) const = default;
};

class Calendar {
 public:
  /// `standard` is Julian until 4 October 1582, which 15 October follows. `utc` counts leap seconds.
  enum class Kind { standard, julian, proleptic_gregorian, tai, utc, days_360, days_365, days_366 };

  explicit Calendar(Kind kind = Kind::standard) : kind_(kind) {}
  /// By any name that CF has for it, in any case; no name at all means `standard`. Nothing for `none`, and
  /// for a name that CF lacks.
  static std::optional<Calendar> named(const std::string& name);

  Kind kind() const { return kind_; }
  /// The usual one of its names.
  std::string name() const;
  /// The days of a year in a calendar whose years are all alike, and 0 in any other.
  int fixed_year() const;

  bool has(const Date& date) const;
  /// Of a date that the calendar has.
  Moment moment_of(const Date& date) const;
  Date date_of(Moment moment) const;

  /// From 1.
  int day_of_year(const Date& date) const;
  /// Midnight at the start of the next day, month or year.
  Date next_day(const Date& date) const;
  Date next_month(const Date& date) const;
  Date next_year(const Date& date) const;

  bool operator==(const Calendar&) const = default;

 private:
  bool has_year_zero() const { return kind_ != Kind::standard && kind_ != Kind::julian; }
  Index day_number(const Date& date) const;
  Date date_of_day(Index number) const;

  Kind kind_;
};

/// One name for all that CF has for a calendar. A name that it lacks is only put in lower case.
std::string usual_calendar_name(std::string name);

}  // namespace slope::detail
