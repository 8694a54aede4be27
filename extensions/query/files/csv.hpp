/// Streams the cells that a query finds as CSV, in the order of their positions.
#pragma once

#include <ostream>

#include "query/condition.hpp"

namespace slope::detail::query {

/// Quoted where it must be. One that a spreadsheet would run as a formula gets an apostrophe in front.
std::string csv_name(const std::string& name);

/// Collective: all ranks search and format, and rank 0 writes. It stops early when `out` fails.
/// Any rank takes any chunk, so the arrays must have no index but a stored one.
void write_csv(const Condition& condition, const std::vector<std::string>& names,
               const std::vector<Handle>& arrays, std::ostream& out);

}  // namespace slope::detail::query
