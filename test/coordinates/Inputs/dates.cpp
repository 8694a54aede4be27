// Answers lines of `CALENDAR|UNITS|NUMBER` with the date, its day of the year and the number that it gives
// back, and lines of `CALENDAR|DATE` with the first date in that period and the first after it.
#include "coordinates/dates.hpp"

#include <cstdio>
#include <iostream>

#include "coordinates/time_units.hpp"
#include "core/text.hpp"
#include "core/words.hpp"

using namespace slope::detail;

std::string answer(const std::vector<std::string>& fields) {
  if (fields.size() == 2) {
    const Calendar calendar = Calendar::named(fields[0]).value();
    const auto period = read_date(fields[1], calendar);
    if (!period) return "refused";
    return text(date_text(calendar.date_of(period->start)), " ", date_text(calendar.date_of(period->stop)));
  }
  const auto units = TimeUnits::read(fields[1], fields[0]);
  const bool is_whole = fields[2].find_first_not_of("-0123456789") == std::string::npos;
  const Scalar number = is_whole ? Scalar::of(std::stoll(fields[2])) : Scalar::of(std::stod(fields[2]));
  const auto moment = units ? units->moment_of(number) : std::nullopt;
  if (!moment) return "refused";
  const Date date = units->calendar().date_of(*moment);
  return text(date_text(date), " ", units->calendar().day_of_year(date), " ",
              Scalar::of(units->number_of(units->calendar().moment_of(date))));
}

int main() {
  for (std::string line; std::getline(std::cin, line);) std::puts(answer(split(line, "|")).c_str());
}
