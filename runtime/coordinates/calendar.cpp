#include "coordinates/calendar.hpp"

#include <algorithm>
#include <array>
#include <tuple>

#include "core/words.hpp"

namespace slope::detail {
namespace {

using Kind = Calendar::Kind;

/// In the order of `Kind`.
constexpr std::array<std::string_view, 8> usual_names = {
    "standard", "julian", "proleptic_gregorian", "tai", "utc", "360_day", "365_day", "366_day"};

template <class Integer>
Integer floor_div(Integer a, Index b) {
  return a / b - (a % b < 0 ? 1 : 0);
}

/// The days before a month, of a year that counts 0 before 1. The kind is not `standard`, which is two.
/// The Julian year 1 starts two days before the Gregorian, so that the two share their day numbers.
Index days_before(Kind kind, Index year, int month) {
  constexpr int usual[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334};
  if (kind == Kind::days_360) return 360 * (year - 1) + Index{30} * (month - 1);
  const Index without_leaps = 365 * (year - 1) + usual[month - 1];
  const Index februaries = month > 2 ? year : year - 1;
  if (kind == Kind::days_365) return without_leaps;
  if (kind == Kind::days_366) return without_leaps + februaries;
  if (kind == Kind::julian) return without_leaps + floor_div(februaries, 4) - 2;
  return without_leaps + floor_div(februaries, 4) - floor_div(februaries, 100) + floor_div(februaries, 400);
}

Index first_gregorian_day() { return days_before(Kind::proleptic_gregorian, 1582, 10) + 14; }

/// The days before each of which UTC had a 61st second, as the IERS lists them.
const std::vector<Index>& days_after_leap_seconds() {
  static const std::vector<Index> days = [] {
    std::vector<Index> numbers;
    for (const int month : {197207, 197301, 197401, 197501, 197601, 197701, 197801, 197901, 198001,
                            198107, 198207, 198307, 198507, 198801, 199001, 199101, 199207, 199307,
                            199407, 199601, 199707, 199901, 200601, 200901, 201207, 201507, 201701})
      numbers.push_back(days_before(Kind::utc, month / 100, month % 100));
    return numbers;
  }();
  return days;
}

Moment start_of_day(Kind kind, Index day) {
  Moment start = Moment{day} * microseconds_per_day;
  if (kind != Kind::utc) return start;
  const std::vector<Index>& leaps = days_after_leap_seconds();
  return start + Moment{std::ranges::upper_bound(leaps, day) - leaps.begin()} * microseconds_per_second;
}

}  // namespace

std::string usual_calendar_name(std::string name) {
  const std::vector<std::string> words = split(lower_case(std::move(name)), " \t\n");
  name = words.empty() ? "" : words[0];
  for (std::size_t n = 1; n < words.size(); ++n) name += " " + words[n];
  if (name.empty() || name == "gregorian") return "standard";
  return name == "noleap" || name == "no_leap" ? "365_day" : name == "all_leap" ? "366_day" : name;
}

std::optional<Calendar> Calendar::named(const std::string& name) {
  const auto found = std::ranges::find(usual_names, usual_calendar_name(name));
  if (found == usual_names.end()) return std::nullopt;
  return Calendar(static_cast<Kind>(found - usual_names.begin()));
}

std::string Calendar::name() const { return std::string(usual_names[static_cast<std::size_t>(kind_)]); }

int Calendar::fixed_year() const {
  return kind_ == Kind::days_360 ? 360 : kind_ == Kind::days_365 ? 365 : kind_ == Kind::days_366 ? 366 : 0;
}

Index Calendar::day_number(const Date& date) const {
  const bool is_reformed = std::tuple(date.year, date.month, date.day) >= std::tuple(Index{1582}, 10, 15);
  const Kind rule = kind_ != Kind::standard ? kind_ : is_reformed ? Kind::proleptic_gregorian : Kind::julian;
  return days_before(rule, date.year + (date.year < 0 && !has_year_zero() ? 1 : 0), date.month) + date.day -
         1;
}

Date Calendar::date_of_day(Index number) const {
  const bool is_reformed = number >= first_gregorian_day();
  const Kind rule = kind_ != Kind::standard ? kind_ : is_reformed ? Kind::proleptic_gregorian : Kind::julian;
  // Every rule repeats after 400 years, so this guess is at most a year off.
  Index year = floor_div(400 * number, days_before(rule, 401, 1) - days_before(rule, 1, 1)) + 2;
  while (days_before(rule, year, 1) > number) --year;
  int month = static_cast<int>(std::min<Index>((number - days_before(rule, year, 1)) / 29 + 1, 12));
  while (days_before(rule, year, month) > number) --month;
  const auto day = static_cast<int>(number - days_before(rule, year, month) + 1);
  return {year - (year <= 0 && !has_year_zero() ? 1 : 0), month, day};
}

bool Calendar::has(const Date& date) const {
  return std::abs(date.year) <= furthest_year && date.month >= 1 && date.month <= 12 && date.day >= 1 &&
         date.day <= 31 && date_of(moment_of(date)) == date;
}

Moment Calendar::moment_of(const Date& date) const {
  return start_of_day(kind_, day_number(date)) + date.microsecond;
}

Date Calendar::date_of(Moment moment) const {
  auto day = static_cast<Index>(floor_div(moment, microseconds_per_day));
  if (start_of_day(kind_, day) > moment) --day;
  Date date = date_of_day(day);
  date.microsecond = static_cast<Index>(moment - start_of_day(kind_, day));
  return date;
}

int Calendar::day_of_year(const Date& date) const {
  return static_cast<int>(day_number(date) - day_number({date.year}) + 1);
}

Date Calendar::next_day(const Date& date) const { return date_of_day(day_number(date) + 1); }

Date Calendar::next_month(const Date& date) const {
  return date.month < 12 ? Date{date.year, date.month + 1} : next_year(date);
}

Date Calendar::next_year(const Date& date) const {
  return {date.year == -1 && !has_year_zero() ? 1 : date.year + 1};
}

}  // namespace slope::detail
