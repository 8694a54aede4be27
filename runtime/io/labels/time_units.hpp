/// CF's units of time, such as `hours since 2001-01-01 06:00`.
#pragma once

#include <optional>
#include <string>

namespace slope::detail {

struct Rescaling {
  double factor = 1, shift = 0;
};

/// One name for all that CF has for a calendar, among them none.
std::string usual_calendar_name(std::string calendar);

/// What turns times in the units `from` into the units `to`. Nothing when either is not understood.
/// The calendar has its usual name.
std::optional<Rescaling> between_time_units(const std::string& from, const std::string& to,
                                            const std::string& calendar);

}  // namespace slope::detail
