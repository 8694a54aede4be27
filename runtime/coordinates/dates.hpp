/// Dates as text.
#pragma once

#include <string_view>

#include "coordinates/calendar.hpp"

namespace slope::detail {

/// The moments that a written date covers: `2001-06` covers all of June.
struct Period {
  Moment start = 0;
  /// The first moment after it.
  Moment stop = 0;
};

/// Reads a date as ISO 8601 or UDUNITS write it, cut short after any field: `2001`, `-44-3-15`,
/// `2001-06-15T12:00`, `20010615T120000Z`, `1992-10-8 15:15:42.5 -6:00`. Nothing for other text, and for a
/// date that the calendar lacks.
std::optional<Period> read_date(std::string_view text, const Calendar& calendar);

/// `2001-06-15`, with as much of `T12:00:30.000001` as is not zero.
std::string date_text(const Date& date);

}  // namespace slope::detail
