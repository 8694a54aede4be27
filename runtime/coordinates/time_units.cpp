#include "coordinates/time_units.hpp"

#include <algorithm>
#include <cmath>

#include "coordinates/dates.hpp"
#include "core/types.hpp"
#include "core/words.hpp"

namespace slope::detail {
namespace {

/// 0 for a unit that is not understood.
Index nanoseconds_in(const std::string& unit, const Calendar& calendar) {
  constexpr Index second = 1'000'000'000, day = 86'400 * second;
  const std::pair<const char*, Index> lengths[] = {{"nanosecond nanosec nsec ns", 1},
                                                   {"microsecond microsec usec us", 1'000},
                                                   {"millisecond millisec msec ms", 1'000'000},
                                                   {"second sec s", second},
                                                   {"minute min", 60 * second},
                                                   {"hour hr h", 3'600 * second},
                                                   {"day d", day},
                                                   {"week", 7 * day},
                                                   {"fortnight", 14 * day},
                                                   {"common_year", 365 * day},
                                                   {"leap_year", 366 * day},
                                                   {"julian_year", day / 4 * 1'461},
                                                   {"gregorian_year", day / 400 * 146'097},
                                                   {"month mon", calendar.fixed_year() == 360 ? 30 * day : 0},
                                                   {"year yr", calendar.fixed_year() * day}};
  for (const auto& [names, length] : lengths)
    for (const std::string& name : split(names, " "))
      if (unit == name || (name.size() > 1 && !name.ends_with('s') && unit == name + "s")) return length;
  return 0;
}

}  // namespace

std::optional<TimeUnits> TimeUnits::read(const std::string& units, const std::string& calendar_name) {
  const std::optional<Calendar> calendar = Calendar::named(calendar_name);
  const std::vector<std::string> words = split(lower_case(units), " \t\n");
  if (!calendar || words.size() < 3 ||
      std::ranges::count(split("since after from ref @", " "), words[1]) == 0)
    return std::nullopt;
  std::string date;
  for (std::size_t n = 2; n < words.size(); ++n) date += words[n] + " ";
  const Index length = nanoseconds_in(words[0], *calendar);
  const std::optional<Period> epoch = read_date(date, *calendar);
  if (length == 0 || !epoch) return std::nullopt;
  return TimeUnits(*calendar, epoch->start, length);
}

std::optional<Moment> TimeUnits::after(__int128_t whole_units, double fraction) const {
  // The whole units are counted exactly, so that only what is left of the last one is rounded.
  const __int128_t nanoseconds = whole_units * nanoseconds_each_;
  const double rest =
      static_cast<double>(nanoseconds % 1000) + fraction * static_cast<double>(nanoseconds_each_);
  const Moment moment = epoch_ + nanoseconds / 1000 + static_cast<Index>(std::nearbyint(rest / 1000));
  constexpr Moment furthest = Moment{furthest_year} * 360 * microseconds_per_day;
  return moment > -furthest && moment < furthest ? std::optional(moment) : std::nullopt;
}

std::optional<Moment> TimeUnits::moment_of(double number) const {
  if (!(std::abs(number) * static_cast<double>(nanoseconds_each_) < 1e30)) return std::nullopt;
  const double whole = std::trunc(number);
  return after(static_cast<__int128_t>(whole), number - whole);
}

std::optional<Moment> TimeUnits::moment_of(Scalar number) const {
  return visit(number.type, [&]<class T>(T) {
    if constexpr (std::is_floating_point_v<T>)
      return moment_of(static_cast<double>(number.as<T>()));
    else
      return after(number.as<T>(), 0);
  });
}

double TimeUnits::number_of(Moment moment) const {
  const __int128_t nanoseconds = (moment - epoch_) * 1000, whole = nanoseconds / nanoseconds_each_;
  return static_cast<double>(whole) +
         static_cast<double>(nanoseconds % nanoseconds_each_) / static_cast<double>(nanoseconds_each_);
}

}  // namespace slope::detail
