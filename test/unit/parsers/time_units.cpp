// Units of time. An input is the calendar, a line break, and the units.
#include "coordinates/time_units.hpp"

#include "coordinates/dates.hpp"
#include "coordinates/units.hpp"
#include "parser.hpp"

namespace slope::testing {
namespace {

using namespace detail;

std::vector<std::string> seeds() {
  return {"\nhours since 1992-10-8 15:15:42.5 -6:00", "noleap\ndays since -2100-01-01",
          "360_day\nmonths since 1960-02-30",         "utc\nms since 2016-12-31T23:59:60Z",
          "julian\nweeks since 17000229T120000",      "proleptic_gregorian\nnanoseconds since 2020-01-01"};
}

bool accepts(std::string_view input) {
  const std::size_t line = std::min(input.find('\n'), input.size());
  const std::string calendar(input.substr(0, line)), said(input.substr(std::min(line + 1, input.size())));
  const Attributes attributes{{"units", said}, {"calendar", calendar}};
  for (const char* other : {"days since 2000-01-01", "years since 1-1-1", "kg m-2/(s K)"})
    conversion_between(attributes, {{"units", other}, {"calendar", calendar}});
  const std::optional<TimeUnits> units = TimeUnits::read(said, calendar);
  if (!units) return false;
  for (const double number : {0.0, -1.5, 1e9, 1e300}) {
    const std::optional<Moment> moment = units->moment_of(number);
    if (!moment) continue;
    const Date date = units->calendar().date_of(*moment);
    require(units->calendar().has(date) && units->calendar().moment_of(date) == *moment);
    const std::optional<Period> again = read_date(date_text(date), units->calendar());
    require(again && again->start == *moment);
  }
  return true;
}

}  // namespace

Parser time_units_parser() { return {"time_units", seeds, accepts}; }

}  // namespace slope::testing
