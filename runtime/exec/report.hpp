/// SLOPE_REPORT: what each pass planned, moved and computed, and where its time went.
#pragma once

#include <string>

#include "exec/lower.hpp"
#include "plan/plan.hpp"

namespace slope::detail {

Counters& operator+=(Counters& total, const Counters& more);

/// Adds a pass to the report, if one is asked for. `counters` are this rank's. Collective.
void report_pass(const std::string& title, const Survey& graph, const Plan& plan, const Counters& counters,
                 Index wall_ns);

}  // namespace slope::detail
