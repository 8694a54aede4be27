// `slope query`: counts or prints the cells of a file that meet a condition.
#include <iostream>

#include "comm/collective.hpp"
#include "command.hpp"
#include "query/files/file_query.hpp"

namespace slope::tool {
namespace {

std::string path, expression, selected;
bool counting = false;

int run() {
  if (counting == !selected.empty()) throw WrongCall("give either --count or --select NAMES");
  const auto names = counting ? std::vector<std::string>() : detail::query::parse_names(selected);
  const detail::query::FileQuery query(path, expression, names);
  if (!counting)
    query.write_csv(std::cout);
  else if (const Index count = query.count(); detail::comm::rank() == 0)
    std::cout << count << '\n';
  return 0;
}

const Registration registration({
    .name = "query",
    .summary = "Counts, or prints as CSV, the cells that meet a condition.",
    .examples = "  slope query particles.h5 'energy > 1.2 && !(x <= 0)' --count\n"
                "  slope query ocean.nc 'sst > 300 && lat > 20' --select time,lat,lon,sst\n"
                "  slope query run.h5 '(0 < ions/x < 5) || \"mass (kg)\" == 2' --select ions/x,ions/y",
    .arguments = {{"FILE", &path, "An HDF5 or netCDF file", true},
                  {"EXPR", &expression, "Datasets compared with numbers, joined by &&, || and !", true},
                  {"--count", &counting, "Prints the number of cells"},
                  {"--select", &selected, "Prints these datasets, with commas between their names"}},
    .run = run,
});

}  // namespace
}  // namespace slope::tool
