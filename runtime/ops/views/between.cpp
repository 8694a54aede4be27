// between: the cells whose coordinate lies in a range of numbers or dates.
#include <cfloat>
#include <cmath>

#include "coordinates/dates.hpp"
#include "core/text.hpp"
#include "ops/views/axes.hpp"
#include "ops/views/taken.hpp"

namespace slope::detail {
namespace {

/// What to write in place of a date that the calendar lacks.
std::string advice_for(const std::string& date, const Calendar& calendar) {
  const std::string month = date.substr(0, date.find('-', date.find('-', 1) + 1));
  const std::optional<Period> period = read_date(month, calendar);
  const bool lacks_day = period && !read_date(date.substr(0, date.find_first_of("T ")), calendar);
  const Date last = lacks_day ? calendar.date_of(period->stop - 1) : Date{};
  return lacks_day ? text("that month ends with ", date_text({last.year, last.month, last.day}))
                   : "write one like 2001, 2001-06, 2001-06-15 or 2001-06-15T12:00";
}

/// One end of the range, as it compares with the coordinate's numbers.
class End {
 public:
  End(const Handle& array, int axis, const AxisCoordinate& coordinate, const RangeEnd& given) {
    const auto as_stored = [&](double number) {
      const bool narrows = coordinate.stored_type == Type::f32 && std::abs(number) <= FLT_MAX;
      return narrows ? static_cast<float>(number) : number;
    };
    if (!given.is_date) {
      if (std::isnan(given.number)) fail("between: a range cannot end at NaN; leave it open with INFINITY");
      first_ = last_ = as_stored(given.number);
      return;
    }
    units_ = time_units_of(array, axis, coordinate, "between");
    const std::optional<Period> period = read_date(given.date, units_->calendar());
    if (!period)
      fail("between: '", given.date, "' is no date in the ", units_->calendar().name(), " calendar of ",
           axis_text(array, axis), "; ", advice_for(given.date, units_->calendar()));
    period_ = *period;
    first_ = as_stored(units_->number_of(period_.start));
    last_ = std::max(first_, std::nextafter(as_stored(units_->number_of(period_.stop)), -HUGE_VAL));
  }

  bool lies_above(const End& other) const { return first_ > other.last_; }

  // A time that was meant to be midnight may be stored a hair before it, so dates are rounded first.
  bool admits_as_low(double number) const {
    const std::optional<Moment> moment = units_ ? units_->moment_of(number) : std::nullopt;
    return number >= first_ || (moment && *moment >= period_.start);
  }

  bool admits_as_high(double number) const {
    const std::optional<Moment> moment = units_ ? units_->moment_of(number) : std::nullopt;
    return number <= first_ || (number <= last_ && (!moment || *moment < period_.stop));
  }

 private:
  /// The least and the greatest number that it stands for. They differ for a date.
  double first_ = 0, last_ = 0;
  std::optional<TimeUnits> units_;
  Period period_;
};

std::string end_text(const RangeEnd& end) { return end.is_date ? end.date : text(Scalar::of(end.number)); }

}  // namespace

Handle between(const Handle& array, const Axis& axis, const RangeEnd& low, const RangeEnd& high) {
  const int place = place_of(array, axis, "between");
  const AxisCoordinate coordinate = coordinate_of(array, place, "between");
  const End from(array, place, coordinate, low), to(array, place, coordinate, high);
  const bool crosses_seam = from.lies_above(to);
  if (crosses_seam && array->edges[place].rule != Edge::Rule::wrap)
    fail("between: ", end_text(low), " lies above ", end_text(high), "; give the lower first, even where ",
         axis_text(array, place), " falls, or to run across its seam give it the rule Edge::wrap");

  // Across the seam there are two sides: the cells from `low` up, and those up to `high`.
  Positions upper, lower;
  Index position = 0, rises = 0;
  double before = NAN;
  read_numbers(*coordinate.values, [&](std::span<const double> numbers) {
    for (const double number : numbers) {
      const bool is_above = from.admits_as_low(number), is_below = to.admits_as_high(number);
      if (is_above && (is_below || crosses_seam))
        upper.add(position);
      else if (is_below && crosses_seam)
        lower.add(position);
      rises += (number > before ? 1 : 0) - (number < before ? 1 : 0);
      before = number;
      ++position;
    }
  });
  if (rises < 0) std::swap(upper, lower);
  for (const Positions::Stretch& stretch : lower.stretches()) upper.add(stretch.source, stretch.count);
  return taken(array, place, std::move(upper));
}

}  // namespace slope::detail
