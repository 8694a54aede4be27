#include "codegen/emit/outlets.hpp"

#include <algorithm>

#include "codegen/emit/expression.hpp"

namespace slope::emit {
namespace {

/// What is added to the first row of a block to reach each of its rows.
std::vector<std::string> rows_of_block(const ir::Result& result, const std::string& array) {
  std::vector<std::string> rows{""};
  for (ir::Index axis = -std::ssize(result.block); axis < -1; ++axis) {
    std::vector<std::string> more;
    for (const std::string& row : rows)
      for (ir::Index k = 0; k < result.block[result.block.size() + axis]; ++k)
        more.push_back(k == 0 ? row : text(row, " + ", k, " * ", array, ".plane.extent[", axis, ']'));
    rows = more;
  }
  return rows;
}

}  // namespace

ir::Index interleaved(const ir::Result& result) {
  return result.block.empty() ? std::max<ir::Index>(result.channels, 1) : result.block.back();
}

Outlets::Outlets(Printer& out, Names& names, const std::vector<ir::Result>& results,
                 const std::vector<std::string>& arrays, const std::string& row, int longest)
    : longest_(longest) {
  for (std::size_t n = 0; n < results.size(); ++n) {
    for (const std::string& further : rows_of_block(results[n], arrays[n])) {
      outlets_.emplace_back(names.fresh(arrays[n] + "_row"), &results[n]);
      out.line("Outlet<", stored_type(results[n].type), ", ", interleaved(results[n]), ", ", longest, "> ",
               outlets_.back().first, "(tile, ", arrays[n], ".plane, ", arrays[n], ".row(", row, ')', further,
               ");");
    }
  }
}

std::string Outlets::longest(const std::string& cells) const {
  return outlets_.empty() ? cells : text("tile.conveyor ? ", longest_, " : ", cells);
}

std::string Outlets::origin(const std::string& position) const {
  return outlets_.empty() ? position : text(outlets_[0].first, ".origin(", position, ')');
}

std::string Outlets::passes() const {
  std::string calls;
  for (const auto& [name, result] : outlets_)
    calls += text(calls.empty() ? " " : ", ", name, ".pass(strips)");
  return calls;
}

void Outlets::start_strip(Printer& out, Names& names, std::vector<std::string>& places) const {
  for (const auto& [name, result] : outlets_) {
    const std::string strip = names.fresh("strip");
    out.line(stored_type(result->type), "* const ", strip, " = ", name, ".strip(first);");
    for (ir::Index k = 0, group = interleaved(*result); k < group; ++k)
      places.push_back(group == 1 ? strip + "[j - first]"
                                  : text(strip, '[', group, " * (j - first) + ", k, ']'));
  }
}

}  // namespace slope::emit
