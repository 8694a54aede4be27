/// CF's units of time, such as `hours since 2001-01-01 06:00`.
#pragma once

#include <optional>
#include <string>

namespace slope::detail {

struct Rescaling {
  double factor = 1, shift = 0;
};

/// What turns times in the units `from` into the units `to`. Nothing when either is not understood.
std::optional<Rescaling> between_time_units(const std::string& from, const std::string& to,
                                            const std::string& calendar);

}  // namespace slope::detail
