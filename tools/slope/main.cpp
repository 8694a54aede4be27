// The `slope` command: parses the call and hands it to one of the registered commands.
#include <slope/runtime.hpp>

#include "comm/collective.hpp"
#include "command.hpp"

int main(int argc, char** argv) {
  using namespace slope::tool;
  const Program program{"slope", "Looks into, and looks after, HDF5 and netCDF files.",
                        "  slope info ocean.nc\n  slope plot ocean.nc sst -o sst.png",
                        "slopec builds and runs programs"};
  const auto parsed = parse(program, argc, argv);
  if (const int* status = std::get_if<int>(&parsed)) return *status;
  const Command& command = *std::get<const Command*>(parsed);
  if (command.needs_runtime) {
    // It reports what is not caught, once for all ranks.
    const slope::Runtime runtime(argc, argv);
    std::string call = "slope";
    for (int n = 1; n < argc; ++n) call += std::string(" ") + argv[n];
    slope::detail::comm::agree("runs", call);
    return execute(program, command);
  }
  try {
    return execute(program, command);
  } catch (const std::exception& error) {
    return report_failure(program, error);
  }
}
