#include "io/labels/time_units.hpp"

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cstdio>
#include <map>
#include <tuple>

#include "io/file/names.hpp"

namespace slope::detail {
namespace {

struct Units {
  double seconds_each, day, seconds_into_day;
};

std::optional<double> day_number(int year, unsigned month, unsigned day, const std::string& calendar) {
  namespace chrono = std::chrono;
  const auto days = [&](int in) {
    return chrono::sys_days(chrono::year(in) / chrono::month(month) / chrono::day(day))
        .time_since_epoch()
        .count();
  };
  if (month < 1 || month > 12 || day < 1 || day > 31 || year > 9999) return std::nullopt;
  if (calendar == "360_day") return 360.0 * year + 30 * month + day;
  if (calendar == "365_day") return 365.0 * year + static_cast<double>(days(1970));
  if (calendar == "366_day") return 366.0 * year + static_cast<double>(days(1972));
  // The standard calendar is Julian until October 1582.
  const bool is_standard = calendar == "standard";
  if (calendar == "proleptic_gregorian" ||
      (is_standard && std::tuple(year, month, day) >= std::tuple(1582, 10U, 15U)))
    return static_cast<double>(days(year));
  if ((calendar != "julian" && !is_standard) || year < 1) return std::nullopt;
  // Its years repeat in fours, as ours do from 1968 on, when it was 13 days behind.
  const int like = 1968 + year % 4;
  const int leaps = (year - like) / 4;
  return static_cast<double>(days(like) + 13 + 1461 * leaps);
}

/// Takes a zone such as `Z`, ` UTC` or `-6:00` from the end of a date and time, and gives its seconds.
double take_zone(std::string& moment) {
  for (const std::string_view zone : {"z", " utc", " gmt"})
    if (moment.ends_with(zone)) moment.resize(moment.size() - zone.size());
  const std::size_t sign = std::min(moment.find('+'), moment.find('-', moment.find_first_of("t ")));
  unsigned hours = 0, minutes = 0;
  int length = 0;
  if (sign == std::string::npos) return 0;
  const char* zone = &moment[sign + 1];
  std::sscanf(zone, moment.find(':', sign) == std::string::npos ? "%2u%n%2u%n" : "%2u%n:%2u%n", &hours,
              &length, &minutes, &length);
  if (length == 0 || zone[length] != '\0') return 0;
  const double seconds = (moment[sign] == '-' ? -60.0 : 60.0) * (hours * 60 + minutes);
  moment.resize(sign);
  return seconds;
}

std::optional<Units> parse(const std::string& units, const std::string& calendar) {
  static const std::map<std::string, double> lengths{
      {"microsecond", 1e-6}, {"millisecond", 1e-3}, {"second", 1},  {"sec", 1},   {"s", 1},
      {"minute", 60},        {"min", 60},           {"hour", 3600}, {"hr", 3600}, {"h", 3600},
      {"day", 86400},        {"d", 86400}};
  std::vector<std::string> words = split(lower_case(units), " ");
  if (words.size() < 3 || words[1] != "since") return std::nullopt;
  if (!lengths.contains(words[0]) && words[0].ends_with('s')) words[0].pop_back();
  if (!lengths.contains(words[0])) return std::nullopt;

  std::string moment = words[2];
  for (std::size_t n = 3; n < words.size(); ++n) moment += " " + words[n];
  const double zone = take_zone(moment);
  // A zone that is not understood, or a year before 0, shows as one sign too many.
  if (std::ranges::count(moment, '-') != 2 || moment.starts_with('-')) return std::nullopt;
  std::vector<double> fields;
  for (const std::string& field : split(moment, "-:t ")) {
    const char* end = field.data() + field.size();
    if (std::from_chars(field.data(), end, fields.emplace_back()).ptr != end || !(fields.back() < 10000))
      return std::nullopt;
  }
  if (fields.size() < 3) return std::nullopt;
  fields.resize(std::max<std::size_t>(fields.size(), 6));
  if (std::any_of(fields.begin() + 6, fields.end(), [](double field) { return field != 0; }))
    return std::nullopt;
  const auto day = day_number(static_cast<int>(fields[0]), static_cast<unsigned>(fields[1]),
                              static_cast<unsigned>(fields[2]), calendar);
  if (!day) return std::nullopt;
  return Units{lengths.at(words[0]), *day, fields[3] * 3600 + fields[4] * 60 + fields[5] - zone};
}

}  // namespace

std::string usual_calendar_name(std::string calendar) {
  calendar = lower_case(calendar);
  if (calendar.empty() || calendar == "gregorian") return "standard";
  return calendar == "noleap" ? "365_day" : calendar == "all_leap" ? "366_day" : calendar;
}

std::optional<Rescaling> between_time_units(const std::string& from, const std::string& to,
                                            const std::string& calendar) {
  const std::optional<Units> a = parse(from, calendar), b = parse(to, calendar);
  if (!a || !b) return std::nullopt;
  const double apart = (a->day - b->day) * 86400 + a->seconds_into_day - b->seconds_into_day;
  return Rescaling{a->seconds_each / b->seconds_each, apart / b->seconds_each};
}

}  // namespace slope::detail
