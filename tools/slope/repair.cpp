// `slope repair`: finishes or undoes an interrupted save.
#include "save/repair.hpp"

#include <iostream>

#include "comm/collective.hpp"
#include "command.hpp"

namespace slope::tool {
namespace {

using namespace detail;

std::string path;

int run() {
  const std::vector<std::string> done = saving::repair(path);
  if (comm::rank() != 0) return 0;
  for (const std::string& line : done) std::cout << line << '\n';
  if (done.empty()) std::cout << "'" << path << "' holds no interrupted save\n";
  return 0;
}

const Registration registration({
    .name = "repair",
    .summary = "Finishes or undoes an interrupted save.",
    .examples = "  slope repair out.h5",
    .arguments = {{"FILE", &path, "An HDF5 or netCDF-4 file", true}},
    .run = run,
});

}  // namespace
}  // namespace slope::tool
